import type { Readable, Writable } from 'node:stream';
import { ByteChannel } from '../channel/byte-channel.js';
import type { ChannelOptions } from '../core/options.js';
import { badArgument } from '../errors/checks.js';
import { isSerialPort, isStandardOutput } from './stream-inspection.js';
import { type NodeStreams, StreamTransport } from './stream-transport.js';

/**
 * Makes a channel of a Node stream, or of a `{ readable, writable }` pair such as standard input and output.
 * The channel takes the streams over. Closing it ends and destroys them, except for standard output and error.
 * Give a duplex whose output goes elsewhere, such as a gzip stream that is piped to a file, as `{ writable }`.
 */
export function streamChannel(
  stream: Readable | Writable | NodeJS.ReadableStream | NodeJS.WritableStream | NodeStreams,
  options?: ChannelOptions,
): ByteChannel {
  const streams = streamsOf(stream);
  const transport = new StreamTransport();
  // A serial line has no start, so noise such as FF FE is no byte order mark. Naming the charset says so.
  const isSerial = streams.readable && isSerialPort(streams.readable);
  const channel = new ByteChannel(transport, isSerial ? { ...options, charset: options?.charset ?? 'utf-8' } : options);
  // The end of the input must not end the output.
  if (streams.readable && 'allowHalfOpen' in streams.readable) streams.readable.allowHalfOpen = true;
  transport.attach(streams, 'the stream', options);
  return channel;
}

function streamsOf(source: unknown): NodeStreams {
  const { readable, writable } = (source ?? {}) as NodeStreams;
  if (can(readable, 'read') || can(writable, 'write')) {
    if (readable != null && !can(readable, 'read')) throw badArgument('readable', readable, 'a readable Node stream');
    if (writable != null && !can(writable, 'write')) throw badArgument('writable', writable, 'a writable Node stream');
    return { readable, writable };
  }
  const canRead = can(source, 'read') && !isStandardOutput(source as object);
  const canWrite = can(source, 'write') && (source as { fd?: unknown }).fd !== 0;
  if (!canRead && !canWrite) throw badArgument('stream', source, 'a Node stream, or { readable, writable }');
  return { readable: canRead ? (source as Readable) : null, writable: canWrite ? (source as Writable) : null };
}

function can(stream: unknown, method: 'read' | 'write'): boolean {
  const members = stream as Record<string, unknown> | null | undefined;
  return typeof members?.[method] === 'function' && typeof members.on === 'function';
}
