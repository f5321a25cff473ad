import { gather } from '../buffer/access.js';
import type { ByteBuffer } from '../buffer/byte-buffer.js';
import { isBytes } from '../buffer/bytes.js';
import { END, NEED_MORE } from '../buffer/reader.js';
import type { WritableData } from '../channel/byte-channel.js';
import type { ChannelContext } from '../core/channel-context.js';
import { type Payload, payloadOf } from '../core/payload.js';
import { targetReader } from '../core/reads.js';

// Reads and writes that join no queue. They do nothing while another operation waits, so that they overtake none.

/** Whether a read would give bytes, the end or a failure. If not, the channel's selectors are woken when it may. */
export function isReadable({ core, reads, readLoop }: ChannelContext): boolean {
  return reads.operations.isEmpty && !readLoop.next && core.inbound.probe();
}

/** Whether a write would take bytes, or fail. */
export function isWritable({ core: { outbound }, writes }: ChannelContext, limit: number): boolean {
  return writes.operations.isEmpty && (outbound.hasEnded || (outbound.hasRoom && limit > 0));
}

export function tryRead(context: ChannelContext, target: ByteBuffer | readonly ByteBuffer[]): number {
  const reader = targetReader(context, target);
  context.checkReadable();
  if (!isReadable(context)) return 0;
  const count = reader.take(false);
  // Readable with nothing to take means that the transport has failed, which fetching throws.
  if (count === NEED_MORE) context.core.inbound.fetch();
  return count === END ? -1 : (count as number);
}

export function tryWrite(context: ChannelContext, source: WritableData, limit: number): number {
  const { outbound, settings, transport } = context.core;
  const whole = payloadOf(source, settings);
  context.checkWritable();
  outbound.check();
  if (!isWritable(context, limit)) return 0;
  const isWhole = whole.length <= limit || typeof source === 'string' || transport.messages;
  const count = outbound.put(isWhole ? whole : firstBytes(source, limit));
  outbound.wake();
  outbound.checkFailure();
  return count;
}

/** Takes `length` bytes from a source that has more. */
function firstBytes(source: Exclude<WritableData, string>, length: number): Payload {
  const data = isBytes(source) ? new Uint8Array(source.subarray(0, length)) : gather([source].flat(), length);
  return { length, isText: false, data };
}
