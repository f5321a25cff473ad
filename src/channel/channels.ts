import { isBytes } from '../buffer/bytes.js';
import { badArgument } from '../errors/checks.js';
import type { Source } from '../operation/supply.js';
import { ByteChannel } from './byte-channel.js';
import type { ChannelOptions } from './options.js';
import { SourceTransport } from './source-transport.js';
import { type WebStreams, webStreamTransport } from './web-streams.js';

/** What `Channels.newChannel` can make a channel of. */
export type ChannelSource =
  | string
  | Uint8Array
  | Source<string | Uint8Array>
  | ReadableStream<string | Uint8Array>
  | WritableStream<Uint8Array>
  | WebStreams;

/**
 * Makes a channel of text, bytes, a source of chunks, a web stream, or a `{ readable, writable }` pair of web streams.
 * Strings are encoded in the channel's charset. Closing the channel stops the source and closes the streams.
 *
 * An Observable is subscribed to at once, and what it emits is kept until it is read, up to 16 MiB. Everything else,
 * a `ChannelStream` too, is pulled only as it is read.
 */
export function newChannel(source: ChannelSource, options?: ChannelOptions): ByteChannel {
  const streams = webStreamsOf(source);
  if (streams) return new ByteChannel(webStreamTransport(streams, options), options);
  const isWhole = typeof source === 'string' || isBytes(source);
  if (!isWhole && (typeof source !== 'object' || !source)) {
    throw badArgument('source', source, 'a string, bytes, an iterable, an Observable or a web stream');
  }
  const transport = new SourceTransport(
    isWhole ? [source] : (source as Source<string | Uint8Array>),
    options,
    !isWhole,
  );
  const channel = new ByteChannel(transport, options);
  transport.open();
  return channel;
}

/** By their methods, since the classes are missing under jsdom, and a Node stream has flags of the same names. */
function webStreamsOf(source: unknown): WebStreams | undefined {
  const has = (value: unknown, method: string): boolean =>
    typeof (value as Record<string, unknown> | null | undefined)?.[method] === 'function';
  if (has(source, 'getReader')) return { readable: source as ReadableStream };
  if (has(source, 'getWriter')) return { writable: source as WritableStream };
  const pair = source as WebStreams | undefined;
  return has(pair?.readable, 'getReader') || has(pair?.writable, 'getWriter') ? pair : undefined;
}
