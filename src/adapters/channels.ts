import { isBytes } from '../buffer/bytes.js';
import { ByteChannel } from '../channel/byte-channel.js';
import type { CharChannel } from '../channel/char-channel.js';
import { LIFECYCLE } from '../channel/closeable.js';
import { type ChannelOptions, schedulerOf, unbuffered } from '../core/options.js';
import { badArgument } from '../errors/checks.js';
import type { Source } from '../stream/pull-source.js';
import type { Charset } from '../text/charset.js';
import { byteChannelTransport, type ByteInput, type ByteOutput, userChannelTransport } from './channel-transport.js';
import { SourceTransport } from './source-transport.js';
import { readableStreamOf, writableStreamOf } from './to-web-streams.js';
import { type WebStreams, webStreamTransport } from './web-streams.js';

/** What `Channels.newChannel` can make a channel of. */
export type ChannelSource =
  | string
  | Uint8Array
  | Source<string | Uint8Array>
  | ReadableStream<string | Uint8Array>
  | WritableStream<Uint8Array<ArrayBuffer>>
  | WebStreams
  | ByteInput
  | ByteOutput;

/**
 * Makes a channel of text, bytes, a source of chunks, a web stream, or a `{ readable, writable }` pair of web streams.
 * Strings are encoded in the channel's charset. Closing the channel stops the source and closes the streams.
 *
 * An Observable is subscribed to at once, and what it emits is kept until it is read, up to 16 MiB. Everything else,
 * a `ChannelStream` too, is pulled only as it is read.
 *
 * It also makes a full channel of anything that implements one of the byte channel interfaces, and takes that over.
 * A `ByteChannel` is returned as it is, unless there are `options`.
 */
export function newChannel(source: ChannelSource, options?: ChannelOptions): ByteChannel {
  if (has(source, 'isOpen') && has(source, 'close')) return channelOver(source as ByteInput | ByteOutput, options);
  const streams = webStreamsOf(source);
  if (streams) return new ByteChannel(webStreamTransport(streams, options), options);
  const isWhole = typeof source === 'string' || isBytes(source);
  if (!isWhole && (typeof source !== 'object' || !source)) {
    throw badArgument('source', source, 'a string, bytes, an iterable, an Observable, a web stream or a channel');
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

/**
 * The channel's input as a web stream, which reads from the channel only when it is read itself.
 *
 * **Cancellation.** It closes the channel. So does the stream's end or failure, if the channel has no output.
 */
export function newInputStream(channel: ByteInput): ReadableStream<Uint8Array<ArrayBuffer>> {
  return readableStreamOf(channelOver(channel));
}

/**
 * The channel's output as a web stream. Closing the stream closes the channel, and confirms all that was written.
 *
 * **Cancellation.** Aborting the stream aborts the channel. A write that fails closes a channel that has no input.
 */
export function newOutputStream(channel: ByteOutput): WritableStream<string | Uint8Array> {
  return writableStreamOf(channelOver(channel));
}

/**
 * A char channel that decodes `channel`, and closes it when it is closed. Given a charset or options it reads ahead,
 * so read only through it from then on. Without them, a `ByteChannel` gives its own `chars()`.
 */
export function newReader(channel: ByteInput, charset?: string | Charset | ChannelOptions): CharChannel {
  return channelOver(channel, optionsOf(charset)).chars();
}

/** A char channel that encodes to `channel`, and closes it when it is closed. */
export function newWriter(channel: ByteOutput, charset?: string | Charset | ChannelOptions): CharChannel {
  return channelOver(channel, optionsOf(charset)).chars();
}

function optionsOf(charset: string | Charset | ChannelOptions | undefined): ChannelOptions | undefined {
  const isCharset = typeof charset === 'string' || has(charset, 'decode');
  return isCharset ? { charset: charset as string | Charset } : (charset as ChannelOptions | undefined);
}

/** It has no write buffer by default, so that a write succeeds or fails with the write beneath it. */
function channelOver(channel: ByteInput | ByteOutput, options?: ChannelOptions): ByteChannel {
  if (channel instanceof ByteChannel) {
    if (options === undefined) return channel;
    const scheduler = schedulerOf(options) ?? channel[LIFECYCLE].settings.scheduler;
    // The channel beneath has a `closeTimeout` of its own, and knows which waits may run out without failing.
    const closeTimeout = options?.closeTimeout ?? 0;
    return new ByteChannel(byteChannelTransport(channel), unbuffered({ ...options, scheduler, closeTimeout }));
  }
  const transport = has(channel, 'close') ? userChannelTransport(channel) : undefined;
  if (transport?.read || transport?.write) return new ByteChannel(transport, unbuffered(options));
  throw badArgument('channel', channel, 'a channel with read$, read, write$ or write');
}

function has(value: unknown, method: string): boolean {
  return typeof (value as Record<string, unknown> | null | undefined)?.[method] === 'function';
}

/** By their methods, since the classes are missing under jsdom, and a Node stream has flags of the same names. */
function webStreamsOf(source: unknown): WebStreams | undefined {
  if (has(source, 'getReader')) return { readable: source as ReadableStream };
  if (has(source, 'getWriter')) return { writable: source as WritableStream };
  const pair = source as WebStreams | undefined;
  return has(pair?.readable, 'getReader') || has(pair?.writable, 'getWriter') ? pair : undefined;
}
