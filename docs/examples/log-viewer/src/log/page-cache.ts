import { firstValueFrom } from 'rxjs';
import type { Line, Page } from './page';
import { styledText, visibleText } from './screen-text';

/** In characters. The rest of a line is read on request. */
const SHORT_LENGTH = 2000;
/** In characters, of which each line counts for some more than it has. */
const GENERATION_SIZE = 4_000_000;
const LINE_OVERHEAD = 50;

/**
 * The lines of the pages that were shown last, so that scrolling seldom reads the file. It has two generations: when
 * the newer is full, the older is dropped.
 */
export class PageCache {
  #newer = new WeakMap<Page, readonly Line[]>();
  #older = new WeakMap<Page, readonly Line[]>();
  #size = 0;

  /** The lines of `page`, with the long ones shortened. */
  async read(page: Page): Promise<readonly Line[]> {
    const cached = this.#newer.get(page);
    if (cached) return cached;
    // A slice of a string keeps the whole string in memory, and a clone of it does not.
    const lines = this.#older.get(page) ?? structuredClone((await firstValueFrom(page.lines$)).map(shorten));
    if (this.#size >= GENERATION_SIZE) [this.#older, this.#newer, this.#size] = [this.#newer, new WeakMap(), 0];
    this.#newer.set(page, lines);
    for (const { text } of lines) this.#size += text.length + LINE_OVERHEAD;
    return lines;
  }
}

function shorten(line: Line): Line {
  if (line.text.length <= SHORT_LENGTH) return line;
  const text = styledText(line.text);
  if (text.length <= SHORT_LENGTH) return { ...line, text };
  // The cut must leave neither half of a style nor half of a surrogate pair.
  // eslint-disable-next-line no-control-regex
  const start = text.slice(0, SHORT_LENGTH).replace(/(\x1b[[\d;]*|[\ud800-\udbff])$/, '');
  return { ...line, text: start, wholeLength: visibleText(text).length };
}
