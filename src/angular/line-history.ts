import { RingBuffer } from '../operators/ring-buffer.js';
import { ScreenLines } from '../operators/screen-lines.js';

/** @internal */
export interface LinesSnapshot {
  readonly lines: readonly string[];
  readonly count: number;
  readonly consumed: number;
}

/**
 * The last lines that passed the filter, and how much has been read in all. It may span several channels.
 *
 * @internal
 */
export class LineHistory {
  readonly #buffer: RingBuffer<string>;
  readonly #filter: ((line: string) => boolean) | undefined;
  readonly #screen = new ScreenLines();
  #passesUnfinished = true;
  #count = 0;
  #consumedBefore = 0;
  #consumed = 0;

  constructor(keep: number, filter: ((line: string) => boolean) | undefined) {
    this.#buffer = new RingBuffer(keep);
    this.#filter = filter;
  }

  /** @param consumed The present channel's count of bytes, with these lines. */
  addLines(lines: readonly string[], consumed: number): void {
    const filter = this.#filter;
    this.#buffer.addAll(filter ? lines.filter((line) => filter(line)) : lines);
    this.#count += lines.length;
    this.#consumed = consumed;
  }

  addText(piece: string, consumed: number): void {
    const filter = this.#filter;
    // This stays false if the filter throws.
    this.#passesUnfinished = false;
    this.addLines(this.#screen.add(piece), consumed);
    this.#passesUnfinished = !filter || (this.#screen.unfinished !== '' && filter(this.#screen.unfinished));
  }

  /** The next channel starts on a line of its own, and counts its bytes from zero. */
  endChannel(): void {
    const line = this.#screen.finish();
    if (line) this.#count++;
    if (line && this.#passesUnfinished) this.#buffer.add(line);
    this.#consumedBefore += this.#consumed;
    this.#consumed = 0;
  }

  snapshot(): LinesSnapshot {
    const { unfinished } = this.#screen;
    return {
      lines: unfinished && this.#passesUnfinished ? this.#buffer.snapshotWith(unfinished) : this.#buffer.snapshot(),
      count: this.#count + (unfinished ? 1 : 0),
      consumed: this.#consumedBefore + this.#consumed,
    };
  }
}
