import { type DrainControl, END, NEED_MORE, type Reader, type Taken } from '../buffer/reader.js';
import { badArgument } from '../errors/checks.js';
import { EOFException, LineTooLongException, MalformedInputException } from '../errors/io.js';
import { IllegalStateException } from '../errors/state.js';
import { endedEarly } from '../input/byte-readers.js';
import { type InputBuffer, Mark } from '../input/input-buffer.js';
import type { Decoder, FastDecoder } from './codec.js';
import { InputSource } from './input-source.js';

/**
 * What the decoder has given and nobody could take: a fault that was met while a batch was being filled, or a value whose
 * read was cancelled meanwhile. Its input has been put back, and `after` is where the input will be once it is delivered.
 */
type Deferred<T> = ({ readonly value: T } | { readonly fault: unknown }) & { readonly after: Mark };

/** How many values in a row a decoder may give without taking anything, beyond one for each byte that it may hold. */
const MAX_FREE_VALUES = 1_048_576;

/** Runs a decoder on a channel's input, and gives every decoder the same guarantees. */
export class FrameReader<T> implements Reader<T> {
  readonly #input: InputBuffer;
  readonly #decoder: Decoder<T>;
  readonly #source: InputSource;
  readonly #limit: number;
  readonly #isMessages: boolean;
  /** The input's version when the decoder last saw it. */
  #version: number;
  /** The offset at which the decoder gave a value from an empty, ended input. It may do so once, to flush its state. */
  #flushedAt = -1;
  /** The last one is delivered first. */
  #deferred: Deferred<T>[] = [];
  /** The input's version after the last value, and how many values have come since without changing it. */
  #givenAt = -1;
  #freeValues = 0;

  constructor(input: InputBuffer, decoder: Decoder<T>, limit: number, isMessages: boolean) {
    this.#input = input;
    this.#decoder = decoder;
    this.#source = new InputSource(input, limit, !decoder.checksLength);
    this.#limit = limit;
    this.#isMessages = isMessages;
    this.#version = input.version;
  }

  take(deferErrors: boolean): Taken<T> {
    const input = this.#input;
    if (input.version !== this.#version) {
      this.#deferred = [];
      this.#decoder.reset?.();
    }
    try {
      if (this.#deferred.length > 0) return this.#takeDeferred(deferErrors);
      return this.#isMessages ? this.#takeFromMessages() : this.#takeFromBytes();
    } catch (fault) {
      const isSkippable = fault instanceof LineTooLongException || fault instanceof MalformedInputException;
      if (!deferErrors) throw isSkippable ? input.refuse(fault) : fault;
      this.#deferred.push({ fault, after: input.mark() });
      this.#source.putBack();
      return NEED_MORE;
    } finally {
      this.#version = input.version;
    }
  }

  drain(sink: { next(value: T): void }, most: number, control: DrainControl): void {
    const input = this.#input;
    const drain = (this.#decoder.decode as FastDecoder<T>).drain;
    if (!drain || this.#deferred.length > 0 || input.version !== this.#version) return;
    let delivered: number;
    do delivered = drain(this.#source, sink, most, control);
    while (control.spend(delivered) && delivered > 0);
    // Unless it was told to stop, only the decoder has taken input, and so it needs no reset.
    if (!control.shouldStop) this.#version = input.version;
  }

  /** The value is kept rather than decoded again, since a decoder may have state or side effects. */
  putBack(value: T, mark?: Mark): void {
    const input = this.#input;
    this.#deferred.push({ value, after: input.mark() });
    if (mark) input.rewind(mark);
    else this.#source.putBack();
    this.#version = input.version;
  }

  mark(): Mark {
    return this.#input.save(new Mark());
  }

  #takeDeferred(deferErrors: boolean): Taken<T> {
    if (deferErrors && 'fault' in this.#deferred.at(-1)!) return NEED_MORE;
    const next = this.#deferred.pop()!;
    this.#source.begin();
    this.#input.rewind(next.after);
    if ('fault' in next) throw next.fault;
    return next.value;
  }

  #takeFromBytes(): Taken<T> {
    const input = this.#input;
    // A followed file marks the end of each file that it leaves as the end of a message.
    if (!input.queue.ended) return this.#decode(input.queue.hasMessage);
    const isEmpty = input.available === 0;
    if (isEmpty && this.#flushedAt === input.offset) return END;
    const value = this.#decode(true);
    if (value !== NEED_MORE) {
      if (isEmpty) this.#flushedAt = input.offset;
      return value;
    }
    if (input.available > 0) throw endedEarly(input, this.#source.expected);
    return END;
  }

  #takeFromMessages(): Taken<T> {
    const input = this.#input;
    const source = this.#source;
    while (input.queue.hasMessage) {
      try {
        const value = this.#decode(true);
        if (value !== NEED_MORE) return value;
        const { offset, size, expected } = source;
        if (size === 0) continue;
        source.skip(size);
        this.#decoder.reset?.();
        const message = `Expected ${expected} at offset ${offset}, but the message ended after ${size} more bytes. They were dropped.`;
        throw new EOFException(message, offset);
      } finally {
        // A decoder has no way to take an empty message, so it gets one look at it, whatever comes of that.
        if (!source.isPastMessage && source.size === 0) input.skip(0);
      }
    }
    return input.queue.ended ? END : NEED_MORE;
  }

  #decode(ended: boolean): T | typeof NEED_MORE {
    const source = this.#source;
    const isChecked = !this.#decoder.checksLength;
    source.begin();
    const value = this.#decoder.decode(source, ended);
    if (value === NEED_MORE) source.putBack();
    else this.#checkProgress(value, ended);
    // A frame that arrives whole fails just as it would have in pieces.
    if (isChecked && (value === NEED_MORE ? source.size : source.offset - source.start) > this.#limit) {
      source.putBack();
      this.#decoder.reset?.();
      throw new LineTooLongException(this.#limit, source.offset, 'frame');
    }
    return value;
  }

  /** A decoder may give several values from one frame, but one that never takes anything would give them for ever. */
  #checkProgress(value: T, ended: boolean): void {
    const source = this.#source;
    const { version } = this.#input;
    if (this.#givenAt < 0 && value == null && !ended && source.offset === source.start)
      throw badArgument("A decoder's result, if it takes nothing,", value, 'NEED_MORE');
    if (version !== this.#givenAt) {
      this.#givenAt = version;
      this.#freeValues = 0;
    } else if (++this.#freeValues > MAX_FREE_VALUES + Math.min(source.offset, this.#limit)) {
      throw new IllegalStateException(
        'A decoder keeps giving values without taking input. It must take or skip their bytes.',
      );
    }
  }
}
