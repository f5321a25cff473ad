import type { ByteQueue } from '../buffer/byte-queue.js';
import type { Charset, TextSearch } from '../text/charset.js';

/** Where a character starts can be told only from the start of the text, so this steps over each one, once. */
export class CharacterSearch implements TextSearch {
  passed = 0;
  readonly #delimiter: Uint8Array;
  readonly #lengthAt: Charset['lengthAt'];
  /** The offset in the whole input that `passed` counts from. */
  #origin = 0;

  constructor(delimiter: Uint8Array, lengthAt: Charset['lengthAt']) {
    this.#delimiter = delimiter;
    this.#lengthAt = lengthAt;
  }

  indexOf(queue: ByteQueue, from: number, to: number): number {
    const { bytes, start, offset } = queue;
    if (from === 0 || offset !== this.#origin) this.passed = 0;
    this.#origin = offset;
    for (;;) {
      const match = queue.indexOf(this.#delimiter, this.passed, to);
      const goal = match < 0 ? to - this.#delimiter.length + 1 : match;
      while (this.passed < goal) {
        const next = this.passed + this.#lengthAt(bytes, start + this.passed, start + to);
        // Only the rest of this character can tell whether a match is part of it.
        if (next > to) return -1;
        this.passed = next;
      }
      if (match < 0 || match === this.passed) return match;
    }
  }
}
