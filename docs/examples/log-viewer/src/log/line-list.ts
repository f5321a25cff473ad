import { firstValueFrom } from 'rxjs';
import type { Line, Page } from './page';
import { PageCache } from './page-cache';

const cache = new PageCache();

/** Pages as one list, whose rows count from 0. Only the pages that a call needs are read. */
export class LineList {
  readonly count: number;
  readonly #pages: readonly Page[];
  /** The row at which each page starts. */
  readonly #starts: number[] = [];

  constructor(pages: readonly Page[]) {
    let count = 0;
    for (const page of pages) {
      this.#starts.push(count);
      count += page.count;
    }
    this.count = count;
    this.#pages = pages;
  }

  /** The row of the line with this number, or else of the next that there is. After the last line, it is `count`. */
  async rowOf(number: number): Promise<number> {
    if (number === Infinity) return this.count;
    const index = this.#indexOfLine(number);
    if (index < 0) return 0;
    const lines = await cache.read(this.#pages[index]);
    return this.#starts[index] + lines.findLastIndex((line) => line.number < number) + 1;
  }

  /** The lines from row `start` up to row `end`, with the long ones shortened. `start` must not be negative. */
  async slice(start: number, end: number): Promise<Line[]> {
    const lines: Line[] = [];
    const first = this.#starts.findLastIndex((row) => row <= start);
    for (let index = first; this.#starts[index] < end; index++) {
      const row = this.#starts[index];
      lines.push(...(await cache.read(this.#pages[index])).slice(Math.max(start - row, 0), end - row));
    }
    return lines;
  }

  /** The line with this number, not shortened. */
  async whole(number: number): Promise<Line | undefined> {
    const page = this.#pages[this.#indexOfLine(number)];
    return page && (await firstValueFrom(page.lines$)).find((line) => line.number === number);
  }

  #indexOfLine(number: number): number {
    return this.#pages.findLastIndex((page) => page.from <= number);
  }
}
