import { NEED_MORE } from '../../buffer/reader.js';
import { badArgument, checkCount } from '../../errors/checks.js';
import { type Charset, endOfCharacters } from '../../text/charset.js';
import { maxLengthOf } from '../checks.js';
import type { ByteSource, Codec, CodecOptions, Decoder } from '../codec.js';
import { type Match, Patterns } from './patterns.js';

export interface UntilOptions extends CodecOptions {
  /** How many characters before newly arrived text the match of a RegExp may start. By default 4,096. */
  window?: number | undefined;
}

/** The text up to and including a match. */
export interface UntilMatch {
  before: string;
  match: string;
  /** The position in `patterns` of the one that matched. */
  pattern: number;
}

/** In bytes. A search starts with this much and doubles, so a chunk of many values is not searched whole for each. */
const FIRST_SLICE = 512;

/**
 * Text up to one of `patterns`, such as the prompts of an interactive program. The match that ends first wins, and of
 * two that end together, the first in the list. Nothing is consumed before there is a match. Text is written as it is.
 *
 * A RegExp sees only what has arrived: `$` matches where the peer has stopped for now, and `/\d+/` may match half a
 * number. `^` matches where the last value ended.
 */
export function until(patterns: readonly (string | RegExp)[], options: UntilOptions = {}): Codec<UntilMatch, string> {
  const checked = new Patterns(patterns, checkCount('window', options.window ?? 4096, 1));
  const shown = patterns.map((pattern) => (typeof pattern === 'string' ? JSON.stringify(pattern) : String(pattern)));
  const expected = `text that ends in ${shown.join(' or ')}`;
  return {
    maxLength: maxLengthOf(options),
    decoder: () => new UntilDecoder(checked, expected),
    encode(text) {
      if (typeof text === 'string') return text;
      throw badArgument('What is written', text, 'a string');
    },
  };
}

class UntilDecoder implements Decoder<UntilMatch> {
  readonly #patterns: Patterns;
  readonly #expected: string;
  /** How much of the next value has been searched, in bytes and in characters. */
  #searchedBytes = 0;
  #searchedLength = 0;
  /** The end of the text that has been searched. */
  #tail = '';

  constructor(patterns: Patterns, expected: string) {
    this.#patterns = patterns;
    this.#expected = expected;
  }

  decode(source: ByteSource): UntilMatch | typeof NEED_MORE {
    source.expected = this.#expected;
    return source.input.readText(() => this.#take(source)) as UntilMatch | typeof NEED_MORE;
  }

  reset(): void {
    this.#searchedBytes = this.#searchedLength = 0;
    this.#tail = '';
  }

  #take(source: ByteSource): UntilMatch | typeof NEED_MORE {
    const found = this.#search(source);
    if (!found) return NEED_MORE;
    this.reset();
    const { queue, charset } = source.input;
    const text = source.takeText(sizeOfText(queue.bytes, queue.start, queue.limit, found.end, charset));
    return { before: text.slice(0, found.start), match: text.slice(found.start), pattern: found.pattern };
  }

  /** Searches what has arrived since the last search. The indexes of the result count from the start of the value. */
  #search({ size, input }: ByteSource): Match | undefined {
    const { queue, charset } = input;
    const from = queue.start + this.#searchedBytes;
    const end = queue.start + size;
    const tail = this.#tail;
    for (let slice = FIRST_SLICE; ; slice *= 2) {
      const isAll = from + slice >= end;
      const to = endOfCharacters(queue.bytes, from, Math.min(from + slice, end), charset);
      const fresh = charset.decode(queue.bytes, from, to, true)!;
      const text = tail + fresh;
      const found = fresh === '' ? undefined : this.#patterns.find(text, tail.length);
      // A match near the end of a slice may be due to the cut, as that of `$` is, so it waits for a larger slice.
      if (found && (isAll || found.end <= tail.length + fresh.length / 2)) {
        const dropped = this.#searchedLength - tail.length;
        return { start: dropped + found.start, end: dropped + found.end, pattern: found.pattern };
      }
      if (!isAll) continue;
      this.#searchedBytes += to - from;
      this.#searchedLength += fresh.length;
      this.#tail = text.slice(-this.#patterns.memory);
      return undefined;
    }
  }
}

/** How many of the bytes from `start` on decode to a string of `length`, rounded up to a whole character. */
function sizeOfText(bytes: Uint8Array, start: number, end: number, length: number, charset: Charset): number {
  let at = start;
  for (let missing = length; missing > 0;) {
    // No byte gives more than one unit of a string, so `missing` bytes are never too many.
    const whole = endOfCharacters(bytes, at, at + missing, charset);
    const next = whole > at ? whole : at + charset.lengthAt(bytes, at, end);
    missing -= charset.decode(bytes, at, next, true)!.length;
    at = next;
  }
  return at - start;
}
