import { type DrainControl, END, NEED_MORE, type Reader, type Taken } from '../buffer/reader.js';
import { LineTooLongException } from '../errors/io.js';
import { endOfWholeUnits, firstBreak, lastBreak, LF, textEnd } from '../text/line-breaks.js';
import {
  appendedUtf16,
  EARLY_BYTES,
  mayHaveUtf16,
  rulesOutUtf16,
  unmarkedUtf16,
  utf16Ending,
} from '../text/malformed.js';
import type { InputBuffer } from './input-buffer.js';
import { LineWindow } from './line-window.js';

/** Larger windows are no faster, and each line that the user keeps holds its whole window in memory. */
const MAX_WINDOW = 4096;

/** Cuts lines from the input: many at a time through a window where it can, and else one by one. */
export class LineReader implements Reader<string> {
  readonly #input: InputBuffer;
  readonly #limit: number;
  /** The most bytes that `slide` may scan. It is 0 where an LF alone ends no line. */
  readonly #slideReach: number;
  /** A decoder that needs only parts of lines may read them here without making strings, until the window is spent. */
  readonly window = new LineWindow();

  constructor(input: InputBuffer, limit: number) {
    this.#input = input;
    this.#limit = limit;
    this.#slideReach = input.settings.lineEnding === 'crlf' ? 0 : Math.min(MAX_WINDOW, limit);
  }

  /** @param needsTerminator Whether a line that only the input's end ends is left in the input. */
  take(deferErrors: boolean, needsTerminator?: boolean): Taken<string> {
    return this.window.next() ?? this.#takeFromBytes(deferErrors, needsTerminator);
  }

  drain(sink: { next(line: string): void }, most: number, control: DrainControl): void {
    const { window } = this;
    // Returning after each run of lines would cost a seventh of the speed.
    while (control.spend(window.drain(sink, most, control)) && (!window.isSpent || this.slide()));
  }

  /**
   * Moves the window on, so that it starts at the first line that it has not given out. This is the fast path for the
   * usual case of `#openWindow`, in which lines end in the byte LF. Returns whether it could.
   *
   * @param rest Unless the window is spent, the index in the queue at which that line starts.
   */
  slide(rest?: number): boolean {
    const { window } = this;
    if (window.reach < MAX_WINDOW || window.text === '') return false;
    const { queue, charset, settings } = this.#input;
    const { bytes, base } = queue;
    const after = window.lastBreak - base + 1;
    if (charset.width > 1 || bytes[after - 1] !== LF) return false;
    const start = rest ?? after;
    let end = Math.min(start + this.#slideReach, queue.end);
    while (end > start && bytes[end - 1] !== LF) end--;
    const text = charset.decode(bytes, start, end, false);
    if (!text || this.#mayHaveUtf16(text, start, end)) return false;
    this.#input.passWindow(start);
    window.open(text, base + end - 1, settings.lineEnding);
    return true;
  }

  #takeFromBytes(deferErrors: boolean, needsTerminator: boolean | undefined): Taken<string> {
    if (this.slide()) return this.window.next()!;
    const input = this.#input;
    input.useWindow(this.window);
    const { available } = input;
    this.window.clear();
    if (available === 0 && !input.queue.isComplete) {
      input.isLineAwaited = true;
      return NEED_MORE;
    }
    if (deferErrors && input.formatFault()) return NEED_MORE;
    return this.#openWindow() ? this.window.next()! : input.readText(() => this.#cut(deferErrors, needsTerminator));
  }

  /** The index in the queue before which the next line is known to have no break. */
  #unscanned(): number {
    const { queue, scannedLine, scannedLength } = this.#input;
    return queue.start + (scannedLine === queue.offset ? scannedLength : 0);
  }

  #cut(deferErrors: boolean, needsTerminator: boolean | undefined): Taken<string> {
    const input = this.#input;
    const { queue, charset } = input;
    const { start, offset, limit: end } = queue;
    const { lineEnding } = input.settings;
    const lineBreak = firstBreak(queue, this.#unscanned(), end, charset, lineEnding);
    const isWhole = lineBreak >= 0 || queue.isComplete;
    const stop = lineBreak >= 0 ? lineBreak : endOfWholeUnits(queue, charset);
    const length = (lineBreak < 0 && isWhole ? end : textEnd(queue, stop, charset, lineEnding)) - start;
    if (length > this.#limit) {
      if (deferErrors) return NEED_MORE;
      input.discardLine();
      throw new LineTooLongException(this.#limit, offset);
    }
    if (!isWhole) {
      input.isLineAwaited = true;
      input.scannedLine = offset;
      input.scannedLength = stop - start;
      return NEED_MORE;
    }
    if (start === end && !queue.hasMessage && !input.pendingSurrogate) return END;
    if (needsTerminator && lineBreak < 0 && !queue.hasMessage) return NEED_MORE;
    return this.#takeOne(length, lineBreak, deferErrors);
  }

  /** Decodes the whole lines within reach, if there are any and all are good. */
  #openWindow(): boolean {
    const input = this.#input;
    const window = this.window;
    const { queue, charset } = input;
    const to = Math.min(queue.start + Math.min(window.grow(MAX_WINDOW), this.#limit), queue.end);
    if (queue.hasMessage || queue.offset <= EARLY_BYTES || input.pendingSurrogate) return false;
    const last = lastBreak(queue, this.#unscanned(), to, charset, input.settings.lineEnding);
    if (last < 0) return false;
    const end = last + charset.width;
    const text = input.peekText(end - queue.start);
    const isGood = text !== undefined && !this.#mayHaveUtf16(text, queue.start, end);
    if (isGood) window.open(text, queue.offset + last - queue.start, input.settings.lineEnding);
    else window.shrink();
    return isGood;
  }

  /** Whether the lines of `text`, which lies between these indexes of the queue, must be checked one by one. */
  #mayHaveUtf16(text: string, start: number, end: number): boolean {
    const { isGuessing, queue } = this.#input;
    return isGuessing && (queue.bytes[end] === 0 || mayHaveUtf16(text, end - start));
  }

  #takeOne(length: number, lineBreak: number, deferErrors: boolean): Taken<string> {
    const input = this.#input;
    const { queue, isGuessing, pendingSurrogate } = input;
    const text = input.peekText(length);
    const isEarly = isGuessing && input.mayBeUtf16 && queue.offset <= EARLY_BYTES;
    const isSuspect = isGuessing && !isEarly && (text?.includes('\0') !== false || queue.bytes[lineBreak + 1] === 0);
    const ending = isSuspect ? utf16Ending(queue, lineBreak) : undefined;
    if (ending === NEED_MORE) return NEED_MORE;
    const fault =
      (isEarly && unmarkedUtf16(queue, length)) ||
      (ending !== undefined && appendedUtf16(queue.copy(length), queue.offset)) ||
      (text === undefined && input.malformed(length));
    if (fault && deferErrors) return NEED_MORE;
    if (isEarly && rulesOutUtf16(queue, length)) input.mayBeUtf16 = false;
    input.skipLine(lineBreak);
    if (ending) input.skip(ending);
    // Long lines tend to come together, and looking for a window among them is wasted.
    if (length >= MAX_WINDOW) this.window.shrink();
    if (fault) throw fault;
    return pendingSurrogate + text;
  }
}
