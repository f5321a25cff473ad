import { checkTarget, REMAINING } from '../buffer/access.js';
import type { ByteBuffer } from '../buffer/byte-buffer.js';
import type { Bytes } from '../buffer/bytes.js';
import { checkCount } from '../errors/checks.js';
import { bufferReader, delimitedReader, exactReader } from '../input/byte-readers.js';
import type { Operation, OperationOptions } from '../operation/operation.js';
import { ReadOperation } from '../stream/read-operation.js';
import { checkDelimiter } from '../text/delimiter.js';
import type { ChannelContext } from './channel-core.js';

export interface LimitOptions extends OperationOptions {
  /** The most bytes that this read may gather. By default, the channel's `maxLineLength`. */
  maxLength?: number | undefined;
}

/** Tells the options of `read$` from a target, or from something that was meant as one. */
export function isOptions(value: unknown): value is OperationOptions {
  return (
    typeof value === 'object' && value !== null && !(REMAINING in value || 'length' in value || 'byteLength' in value)
  );
}

export function readChunk(context: ChannelContext): Operation<Bytes | null> {
  return new ReadOperation<Bytes | null>(context.reads, context.core.chunks, null);
}

export function readLine(context: ChannelContext): Operation<string | null> {
  return new ReadOperation<string | null>(context.reads, context.core.lines, null);
}

export function readInto(
  { reads, core }: ChannelContext,
  target: ByteBuffer | readonly ByteBuffer[],
): Operation<number> {
  return new ReadOperation(
    reads,
    bufferReader(core.input, checkTargets(target), core.transport.truncates === true),
    -1,
  );
}

export function checkTargets(target: ByteBuffer | readonly ByteBuffer[]): ByteBuffer[] {
  return [target].flat().map((buffer) => checkTarget(buffer, 1));
}

export function readExactly(
  context: ChannelContext,
  count: number,
  options: LimitOptions | undefined,
): Operation<Bytes> {
  return new ReadOperation(
    context.reads,
    exactReader(context.core.input, checkCount('count', count), limitOf(context, options)),
  );
}

export function readUntil(
  context: ChannelContext,
  delimiter: string | Uint8Array,
  options: LimitOptions | undefined,
): Operation<Bytes> {
  return new ReadOperation(
    context.reads,
    delimitedReader(context.core.input, checkDelimiter(delimiter), limitOf(context, options)),
  );
}

function limitOf(context: ChannelContext, options: LimitOptions | undefined): number {
  return checkCount('maxLength', options?.maxLength ?? context.core.settings.maxLineLength);
}
