import type { ByteQueue } from '../buffer/byte-queue.js';
import type { Bytes } from '../buffer/bytes.js';

/** What to do with bytes that are illegal in a charset, and with characters that it lacks. */
export type OnMalformed = 'report' | 'replace';

declare const BRAND: unique symbol;

/** The published declarations leave the workings out. There a brand takes their place, so that a name is not enough. */
type Brand = keyof Workings extends never ? { readonly [BRAND]: true } : object;

/** A character encoding. Apart from its name it is opaque: pass it as the `charset` option. */
export interface Charset extends Workings, Brand {
  readonly name: string;
}

interface Workings {
  /**
   * @internal The size of a code unit. Where it is 1, the bytes of CR and LF are never part of another character,
   * and ASCII text encodes as itself.
   */
  readonly width: 1 | 2;
  /** @internal The index of the low byte in a code unit. */
  readonly low: 0 | 1;
  /** @internal The byte order mark that a text read skips at the very start. */
  readonly mark?: readonly number[];
  /** @internal Returns `undefined` for malformed bytes, unless `replace` makes U+FFFD of them. */
  decode(bytes: Uint8Array, start: number, end: number, replace: boolean): string | undefined;
  /** @internal Returns `undefined` if the charset lacks a character. `text` has no lone surrogate. */
  encode(text: string): Bytes | undefined;
  /**
   * @internal The length of the character, or of the malformed sequence, at `at`. If `end` cuts it off, the result
   * reaches past `end`.
   */
  lengthAt(bytes: Uint8Array, at: number, end: number): number;
  /**
   * @internal Gives a search for the encoded text `delimiter`, if its bytes can also occur inside other characters.
   * Throws if there is no telling the two apart.
   */
  search?(delimiter: Uint8Array): TextSearch | undefined;
}

/** @internal One reader's search for text, which matches only at the start of a character. */
export interface TextSearch {
  /** As `ByteQueue.indexOf`, for a queue that starts with a character. A `from` of 0 starts afresh; any other goes on. */
  indexOf(queue: ByteQueue, from: number, to: number): number;
  /** How many bytes of whole characters the last call has ruled out. */
  readonly passed: number;
}

/** Under the `u` flag a whole pair is one character, so this matches only half of one. */
export const LONE_SURROGATES = /[\ud800-\udfff]/gu;

export function isHighSurrogate(unit: number): boolean {
  return (unit & 0xfc00) === 0xd800;
}

/** The index at which the last whole character from `start` to `end` ends. A character must start at `start`. */
export function endOfCharacters(bytes: Uint8Array, start: number, end: number, charset: Charset): number {
  let at = start;
  while (at < end) {
    const next = at + charset.lengthAt(bytes, at, end);
    if (next > end) break;
    at = next;
  }
  return at;
}

/** The length of `text` without a last unit that the next text may complete. */
export function endOfWholeCharacters(text: string): number {
  return isHighSurrogate(text.charCodeAt(text.length - 1)) ? text.length - 1 : text.length;
}
