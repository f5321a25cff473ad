import type { DrainControl } from '../buffer/reader.js';
import { CR, type LineEnding, TERMINATORS } from '../text/line-breaks.js';

/** A few kilobytes of whole lines, decoded in one call. Slicing lines from it is the hot path of the library. */
export class LineWindow {
  /** How many lines have been given out, ever. */
  count = 0;
  /** The offset of the last line break, in the whole input. */
  lastBreak = 0;
  /** The size of the next window, in bytes. It grows from 0, so that lines mixed with bytes decode little in vain. */
  reach = 0;
  text = '';
  /** Where in `text` the next line starts. */
  at = 0;
  /** What can end a line of `text`. */
  #ending: LineEnding | 'any' = 'any';
  /** Whether each line of `text` ends in an LF alone, which needs only one search for each line. */
  #hasOnlyLf = false;

  get isSpent(): boolean {
    return this.at >= this.text.length;
  }

  /** Returns the size for the next window, and doubles it for the one after, up to `most`. */
  grow(most: number): number {
    const { reach } = this;
    this.reach = Math.min(2 * reach + 128, most);
    return reach;
  }

  /** Makes the next windows small again, after one was decoded in vain. */
  shrink(): void {
    this.reach = 0;
  }

  clear(): void {
    this.text = '';
  }

  /** Puts back the lines that were given out since `at` and `count` had these values. */
  rewind(at: number, count: number): void {
    this.at = at;
    this.count = count;
  }

  /** `text` ends with a terminator. */
  open(text: string, lastBreak: number, ending: LineEnding | 'any'): void {
    this.lastBreak = lastBreak;
    this.text = text;
    this.at = 0;
    this.#ending = ending === 'any' && !text.includes('\n') ? 'cr' : ending;
    this.#hasOnlyLf = !text.includes('\r');
  }

  next(): string | undefined {
    const { text, at } = this;
    return at < text.length ? text.slice(at, this.pass()) : undefined;
  }

  /** Gives `sink` up to `most` lines, until the window is spent or `control` says to stop. Returns how many. */
  drain(sink: { next(line: string): void }, most: number, control: DrainControl): number {
    const { text, count: first } = this;
    const last = first + most;
    if (this.#hasOnlyLf) {
      // `next` and `pass` written out, with their state in local variables: that is a tenth faster.
      for (let { at, count } = this; at < text.length && count < last && !control.shouldStop;) {
        const end = text.indexOf('\n', at);
        const line = text.slice(at, end);
        this.at = at = end + 1;
        this.count = ++count;
        sink.next(line);
      }
    } else {
      while (!this.isSpent && this.count < last && !control.shouldStop) sink.next(text.slice(this.at, this.pass()));
    }
    return this.count - first;
  }

  /** Gives out the next line, which must exist, without making a string of it. Returns where in `text` it ends. */
  pass(): number {
    return this.#hasOnlyLf ? this.passTo(this.text.indexOf('\n', this.at)) : this.#passAmongCrs();
  }

  /** As `pass`, for a caller who knows that the line ends in an LF at `end`. */
  passTo(end: number): number {
    this.count++;
    this.at = end + 1;
    return end;
  }

  #passAmongCrs(): number {
    const { text, at } = this;
    const ending = this.#ending;
    let end = text.indexOf(ending === 'any' ? '\n' : TERMINATORS[ending], at);
    let next = end + (ending === 'crlf' ? 2 : 1);
    const cr = ending === 'any' ? text.indexOf('\r', at) : -1;
    if (cr >= 0 && (end < 0 || cr + 1 < end)) next = (end = cr) + 1;
    else if (ending !== 'crlf' && end > at && text.charCodeAt(end - 1) === CR) end--;
    this.count++;
    this.at = next;
    return end;
  }
}
