import type { DrainControl } from '../buffer/reader.js';
import { CR, lastBreak, LF } from '../text/line-breaks.js';
import { mayHaveUtf16 } from '../text/malformed.js';
import type { ByteSource } from './codec.js';

/** A piece of a program's output, and what ended it. */
export interface TerminalLine {
  text: string;
  /** After `'\r'` the next text is drawn over this one. `''` is the end of the input, or of a message. */
  end: '\r' | '\n' | '';
}

const MAX_WINDOW = 4096;

/** @internal As `LineWindow`, text that was decoded ahead in one call. But here CR and LF each end a value. */
export class TerminalWindow {
  readonly #limit: number;
  #text = '';
  /** Where the next value starts: in `#text`, and in the whole input. */
  #at = 0;
  #offset = -1;
  /** The index of the next CR and of the next LF, once found. The length of `#text` stands for none. */
  #cr = -1;
  #lf = -1;
  /** The size of the next window, in bytes. It grows from 0, so that a mix with other reads decodes little in vain. */
  #reach = 0;

  /** @param limit The most bytes in a value. */
  constructor(limit: number) {
    this.#limit = limit;
  }

  /** Decodes the whole values within reach, if all are good. */
  open({ input, size }: ByteSource): void {
    const { queue, charset } = input;
    const { start } = queue;
    const to = start + Math.min(this.#reach, size, this.#limit);
    this.#reach = Math.min(2 * this.#reach + 128, MAX_WINDOW);
    const end = charset.width === 1 ? lastBreak(queue, start, to, charset, 'any') + 1 : 0;
    if (end === 0) return;
    const text = charset.decode(queue.bytes, start, end, false);
    if (text === undefined || (input.isGuessing && (queue.bytes[end] === 0 || mayHaveUtf16(text, end - start))))
      return this.close();
    this.#text = text;
    this.#at = 0;
    this.#offset = queue.offset;
    this.#cr = this.#lf = -1;
  }

  close(): void {
    this.#offset = -1;
    this.#reach = 0;
  }

  drain(source: ByteSource, sink: { next(line: TerminalLine): void }, most: number, control: DrainControl): number {
    let delivered = 0;
    for (
      let line: TerminalLine | undefined;
      delivered < most && !control.shouldStop && (line = this.take(source));
      delivered++
    )
      sink.next(line);
    if (delivered > 0 && !control.shouldStop && this.#at === this.#text.length) this.open(source);
    return delivered;
  }

  take(source: ByteSource): TerminalLine | undefined {
    const text = this.#text;
    const at = this.#at;
    if (at === text.length || source.offset !== this.#offset) return undefined;
    if (this.#cr < at) this.#cr = indexOrEnd(text, '\r', at);
    if (this.#lf < at) this.#lf = indexOrEnd(text, '\n', at);
    const isCr = this.#cr < this.#lf;
    const end = isCr ? this.#cr : this.#lf;
    const { bytes, start } = source.input.queue;
    // A value has at least as many bytes as code units.
    let length = end + 1 - at;
    while (bytes[start + length - 1] !== (isCr ? CR : LF)) length++;
    source.input.skip(length);
    this.#at = end + 1;
    this.#offset += length;
    return { text: text.slice(at, end), end: isCr ? '\r' : '\n' };
  }
}

function indexOrEnd(text: string, unit: string, from: number): number {
  const at = text.indexOf(unit, from);
  return at < 0 ? text.length : at;
}
