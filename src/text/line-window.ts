import type { Tap } from '../buffer/reader.js';
import { type LineEnding, TERMINATORS } from './line-breaks.js';

/** A few kilobytes of whole lines, decoded in one call. Slicing lines from it is the hot path of the library. */
export class LineWindow {
  /** How many lines have been given out, ever. */
  count = 0;
  /** The offset of the last line break, in the whole input. */
  lastBreak = 0;
  /** The size of the next window, in bytes. It grows from nothing, so that lines mixed with bytes decode little in vain. */
  reach = 0;
  text = '';
  /** Where in `text` the next line starts. */
  at = 0;
  /** The usual terminator, and where it next occurs. */
  readonly #main: string;
  #mainAt = -1;
  /** The terminator that starts with CR and comes before the usual one, if the line ending has such a thing. */
  readonly #early: string | undefined;
  #earlyAt = -1;
  #hasOnlyLf = false;

  constructor(ending: LineEnding | 'any') {
    this.#main = TERMINATORS[ending === 'any' ? 'lf' : ending];
    this.#early = ending === 'any' ? '\r' : ending === 'lf' ? '\r\n' : undefined;
  }

  get isSpent(): boolean {
    return this.at >= this.text.length;
  }

  clear(): void {
    this.text = '';
  }

  /** `text` ends with a terminator. */
  open(text: string, lastBreak: number): void {
    this.lastBreak = lastBreak;
    this.text = text;
    this.at = 0;
    this.#mainAt = -1;
    this.#earlyAt = this.#early === undefined ? text.length : indexOrEnd(text, this.#early, 0);
    this.#hasOnlyLf = this.#main === '\n' && this.#earlyAt === text.length;
  }

  next(): string | undefined {
    const { text, at } = this;
    return at < text.length ? text.slice(at, this.pass()) : undefined;
  }

  /** As `Reader.pour`, until the window is spent. */
  pour(sink: { next(line: string): void }, most: number, tap: Tap): number {
    const { text, count: first } = this;
    const last = first + most;
    if (this.#hasOnlyLf) {
      // `next` and `pass` written out, with their state in local variables: that is a tenth faster.
      for (let { at, count } = this; at < text.length && count < last && !tap.isDisturbed;) {
        const end = text.indexOf('\n', at);
        const line = text.slice(at, end);
        this.at = at = end + 1;
        this.count = ++count;
        sink.next(line);
      }
    } else {
      while (!this.isSpent && this.count < last && !tap.isDisturbed) sink.next(text.slice(this.at, this.pass()));
    }
    return this.count - first;
  }

  /** Gives out the next line, which must exist, without making a string of it. Returns where in `text` it ends. */
  pass(): number {
    const { text, at: from } = this;
    this.count++;
    if (this.#hasOnlyLf) {
      const end = text.indexOf('\n', from);
      this.at = end + 1;
      return end;
    }
    // Each search is kept until it is passed, so a terminator that the text lacks is looked for once.
    if (this.#mainAt < from) this.#mainAt = indexOrEnd(text, this.#main, from);
    if (this.#earlyAt < from) this.#earlyAt = indexOrEnd(text, this.#early!, from);
    const main = this.#mainAt;
    const early = this.#earlyAt;
    this.at = early + 1 < main ? early + 1 : main + this.#main.length;
    return early < main ? early : main;
  }
}

function indexOrEnd(text: string, needle: string, from: number): number {
  const index = text.indexOf(needle, from);
  return index < 0 ? text.length : index;
}
