import type { Observable } from 'rxjs';
import { checkTarget, REMAINING } from '../buffer/access.js';
import type { ByteBuffer } from '../buffer/byte-buffer.js';
import type { Bytes } from '../buffer/bytes.js';
import type { Reader } from '../buffer/reader.js';
import { bufferReader } from '../input/byte-readers.js';
import type { Operation, OperationOptions } from '../operation/operation.js';
import { ReadOperation } from '../stream/read-operation.js';
import { observeRead } from '../stream/repeatable-read.js';
import type { ChannelContext } from './channel-context.js';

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

export function readChunk$(context: ChannelContext, options?: OperationOptions): Observable<Bytes | null> {
  return observeRead<Bytes | null>(context, context.core.inbound.chunks, null, options);
}

export function readLine$(context: ChannelContext, options?: OperationOptions): Observable<string | null> {
  return observeRead<string | null>(context, context.core.inbound.lines, null, options);
}

export function readLine(context: ChannelContext): Operation<string | null> {
  return new ReadOperation<string | null>(context, context.core.inbound.lines, null);
}

export function readInto(context: ChannelContext, target: ByteBuffer | readonly ByteBuffer[]): Operation<number> {
  return new ReadOperation(context, targetReader(context, target), -1);
}

export function targetReader({ core }: ChannelContext, target: ByteBuffer | readonly ByteBuffer[]): Reader<number> {
  return bufferReader(core.input, checkTargets(target), core.traits.truncates === true);
}

export function checkTargets(target: ByteBuffer | readonly ByteBuffer[]): ByteBuffer[] {
  return [target].flat().map((buffer) => checkTarget(buffer, 1));
}
