import { checkTarget, REMAINING } from '../buffer/access.js';
import type { ByteBuffer } from '../buffer/byte-buffer.js';
import type { Bytes } from '../buffer/bytes.js';
import { checkCount } from '../errors/checks.js';
import { bufferReader, delimitedReader, exactReader } from '../input/byte-readers.js';
import type { Operation, OperationOptions } from '../operation/operation.js';
import { Read } from '../stream/read-operation.js';
import { checkDelimiter } from '../text/delimiter.js';
import type { Port } from './channel-core.js';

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

export function readChunk(port: Port): Operation<Bytes | null> {
  return new Read<Bytes | null>(port.reads, port.engine.chunks, null);
}

export function readLine(port: Port): Operation<string | null> {
  return new Read<string | null>(port.reads, port.engine.lines, null);
}

export function readInto({ reads, engine }: Port, target: ByteBuffer | readonly ByteBuffer[]): Operation<number> {
  return new Read(reads, bufferReader(engine.input, checkTargets(target), engine.transport.truncates === true), -1);
}

export function checkTargets(target: ByteBuffer | readonly ByteBuffer[]): ByteBuffer[] {
  return [target].flat().map((buffer) => checkTarget(buffer, 1));
}

export function readExactly(port: Port, count: number, options: LimitOptions | undefined): Operation<Bytes> {
  return new Read(port.reads, exactReader(port.engine.input, checkCount('count', count), limitOf(port, options)));
}

export function readUntil(
  port: Port,
  delimiter: string | Uint8Array,
  options: LimitOptions | undefined,
): Operation<Bytes> {
  return new Read(port.reads, delimitedReader(port.engine.input, checkDelimiter(delimiter), limitOf(port, options)));
}

function limitOf(port: Port, options: LimitOptions | undefined): number {
  return checkCount('maxLength', options?.maxLength ?? port.engine.settings.maxLineLength);
}
