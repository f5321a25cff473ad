import { gather } from '../buffer/access.js';
import type { ByteBuffer } from '../buffer/byte-buffer.js';
import { isBytes } from '../buffer/bytes.js';
import { END, NEED_MORE } from '../buffer/reader.js';
import type { WritableData } from '../channel/byte-channel.js';
import type { Port } from '../core/channel-core.js';
import { type Payload, payloadOf } from '../core/payload.js';
import { checkTargets } from '../core/reads.js';
import { bufferReader } from '../input/byte-readers.js';

// Reads and writes that never get in line. So that they pass nobody, they do nothing while anybody else waits.

/** Whether a read would give bytes, the end or a failure. If not, the engine's onlooker is woken when it may. */
export function isReadable({ engine, reads }: Port): boolean {
  return reads.turns.isEmpty && !engine.next && engine.intake.probe();
}

/** Whether a write would take bytes, or fail. */
export function isWritable({ engine: { output }, writes }: Port, limit: number): boolean {
  return writes.isEmpty && (output.isShutDown || output.failure !== undefined || (output.hasRoom && limit > 0));
}

export function tryRead(port: Port, target: ByteBuffer | readonly ByteBuffer[]): number {
  const { input, intake, transport } = port.engine;
  const reader = bufferReader(input, checkTargets(target), transport.truncates === true);
  port.reads.check();
  if (!isReadable(port)) return 0;
  const count = reader.take(false);
  // Readable with nothing to take means that the transport has failed, which fetching throws.
  if (count === NEED_MORE) intake.fetch();
  return count === END ? -1 : (count as number);
}

export function tryWrite(port: Port, source: WritableData, limit: number): number {
  const { output, settings, transport } = port.engine;
  const whole = payloadOf(source, settings);
  port.checkWritable();
  output.check();
  if (!isWritable(port, limit)) return 0;
  const isWhole = whole.length <= limit || typeof source === 'string' || transport.messages;
  const count = output.put(isWhole ? whole : firstBytes(source, limit));
  output.wake();
  output.checkFailure();
  return count;
}

/** Takes `length` bytes from a source that has more. */
function firstBytes(source: Exclude<WritableData, string>, length: number): Payload {
  const data = isBytes(source) ? new Uint8Array(source.subarray(0, length)) : gather([source].flat(), length);
  return { length, isText: false, data };
}
