import type { ByteQueue } from '../buffer/byte-queue.js';
import type { DrainControl, NEED_MORE } from '../buffer/reader.js';
import type { InputBuffer } from '../input/input-buffer.js';
import type { LineReader } from '../input/line-reader.js';
import type { Charset, OnMalformed } from '../text/charset.js';
import type { LineEnding } from '../text/line-breaks.js';

/** Turns bytes into values and values into bytes. A codec does no I/O and knows no time. */
export interface Codec<In, Out = In> {
  /** Makes the decoder of one channel. */
  decoder(context: CodecContext): Decoder<In>;
  /** A string is encoded in the channel's charset. Throw for a value that would break the framing. */
  encode(value: Out, context: CodecContext): string | Uint8Array;
  /** The limit of a frame, in bytes. By default it is the channel's `maxLineLength`. */
  readonly maxLength?: number | undefined;
  /** @internal Set by `sse`, so that an HTTP response of another kind is refused and not read as a stream without events. */
  readonly isEventStream?: boolean | undefined;
}

/** What every codec of this library accepts. */
export interface CodecOptions {
  /** The limit of an incoming frame's payload, in bytes. By default it is the channel's `maxLineLength`. */
  maxLength?: number | undefined;
}

export interface LineOptions {
  /**
   * Whether a last line needs its terminator too. Set it for a protocol, in which a line without one was cut off: the
   * read then fails with `EOFException`. A message's end still ends a line.
   */
  terminated?: boolean | undefined;
}

/** The channel's settings, as a codec needs them. */
export interface CodecContext {
  charset: Charset;
  onMalformed: OnMalformed;
  lineEnding: 'any' | LineEnding;
  /** A channel always gives it. Without it, lines are written as `lineEnding` says, and with LF for `'any'`. */
  writeLineEnding?: LineEnding;
  maxLength: number;
}

export interface Decoder<T> {
  /**
   * Takes one value from `input`, at the moment of its delivery. On `NEED_MORE`, what was taken since the last `commit`
   * is put back. On a throw, the read fails and what was taken stays consumed.
   *
   * @param ended Nothing will be added to `input`: the input, or this message, ends after it.
   */
  decode(input: ByteSource, ended: boolean): T | typeof NEED_MORE;
  /** Something else has taken input. Forget how far you had scanned. */
  reset?(): void;
  /**
   * @internal The decoder applies `maxLength` itself, to the payload. For any other, the channel applies it to all
   * that a frame takes.
   */
  readonly checksLength?: boolean;
}

/** @internal The fast path of a `decode` function. It is a property of the function, so a wrapper of that sees every value. */
export interface FastDecoder<T> {
  /**
   * Gives `sink` up to `most` values that are cheap to take, and returns how many. It is called again until it gives none.
   * What could fail is left for `decode`.
   */
  drain?: (source: ByteSource, sink: { next(value: T): void }, most: number, control: DrainControl) => number;
}

/** @internal Stands in for `ByteQueue.copy`. */
export interface Copier {
  copy(queue: ByteQueue, count: number): Uint8Array<ArrayBuffer>;
}

/** The buffered input, as a decoder sees it. Indexes count from the next byte. */
export interface ByteSource {
  readonly size: number;
  /** Where the next byte is in the whole input. */
  readonly offset: number;
  peek(index: number): number | undefined;
  /** Returns -1 if `needle` is not there. */
  indexOf(needle: number | Uint8Array, from?: number): number;
  skip(count: number): void;
  take(count: number): Uint8Array<ArrayBuffer>;
  /** Takes `count` bytes as text in the channel's charset. */
  takeText(count: number): string;
  /** Takes a line as `readLine$` would, and gives `NEED_MORE` where that would wait or give `null`. */
  takeLine(options?: LineOptions): string | typeof NEED_MORE;
  /** What was taken so far is gone for good, even if no value comes of it: comments, blank lines. */
  commit(): void;
  /** @internal The offset of the last commit. The first look after each commit may be slow. */
  readonly start: number;
  /** @internal What the error is to say was expected, if this attempt gives `NEED_MORE` at the end of the input. */
  expected: string;
  /** @internal What `take` gets its memory from, if each result is not to have its own. */
  copier: Copier | undefined;
  /** @internal All that the channel has buffered. */
  readonly input: InputBuffer;
  /** @internal What `takeLine` reads. Its window, while it is not spent, has the lines that come next. */
  readonly lines: LineReader;
}
