import { badArgument } from '../../errors/checks.js';

/** Where a pattern has matched, as indexes of the text that was searched. */
export interface Match {
  readonly start: number;
  readonly end: number;
  /** The pattern's position in its list. */
  readonly pattern: number;
}

/** Strings and regular expressions that are looked for together, in text that grows. */
export class Patterns {
  /** How many of the characters that have been searched the next search needs. */
  readonly memory: number;
  readonly #patterns: readonly (string | RegExp)[];
  readonly #window: number;

  /** @param window How far back a regular expression's match may start in what has been searched. */
  constructor(patterns: readonly (string | RegExp)[], window: number) {
    const given: unknown = patterns;
    if (!Array.isArray(given) || given.length === 0) {
      throw badArgument('patterns', patterns, 'an array of one or more strings or RegExps');
    }
    this.#patterns = patterns.map(checkPattern);
    this.#window = window;
    // With one character before the window, ^ and \b do not take the window's edge for the start of the text.
    this.memory = Math.max(...patterns.map((pattern) => (typeof pattern === 'string' ? pattern.length : window + 1)));
  }

  /** The match that ends first, in a `text` whose first `searched` characters had none. */
  find(text: string, searched: number): Match | undefined {
    let first: Match | undefined;
    for (const [index, pattern] of this.#patterns.entries()) {
      const [start, length] =
        typeof pattern === 'string'
          ? [text.indexOf(pattern, searched - pattern.length), pattern.length]
          : search(pattern, text, Math.max(searched - this.#window, 0));
      const end = start + length;
      if (start >= 0 && end < (first?.end ?? Infinity)) first = { start, end, pattern: index };
    }
    return first;
  }
}

/** A RegExp is copied with the flag `g`, so that a search can start anywhere and the caller's `lastIndex` is left alone. */
function checkPattern(pattern: string | RegExp, index: number): string | RegExp {
  const name = `patterns[${index}]`;
  if (typeof pattern === 'string' && pattern !== '') return pattern;
  if (!(pattern instanceof RegExp)) throw badArgument(name, pattern, 'a RegExp, or a string that is not empty');
  const copy = new RegExp(pattern, `${pattern.flags.replace(/[gy]/g, '')}g`);
  if (copy.test('')) throw badArgument(name, String(pattern), 'a RegExp that does not match empty text');
  return copy;
}

/** The start and the length of the first match, or a start of -1. An empty match at 0 would take no input, so is none. */
function search(pattern: RegExp, text: string, from: number): [start: number, length: number] {
  pattern.lastIndex = from;
  const match = pattern.exec(text);
  if (!match) return [-1, 0];
  if (pattern.lastIndex > 0) return [match.index, match[0].length];
  return search(pattern, text, text.codePointAt(0)! > 0xffff ? 2 : 1);
}
