import { ByteQueue } from '../buffer/byte-queue.js';
import type { Bytes } from '../buffer/bytes.js';
import { END, NEED_MORE, type Taken } from '../buffer/reader.js';
import { LineTooLongException } from '../errors/io.js';
import { markedCharset } from './byte-order-mark.js';
import type { Charset, OnMalformed } from './charset.js';
import { CR, firstBreak, isUnit, lastBreak, LF, type LineEnding, textEnd } from './line-breaks.js';
import { LineWindow } from './line-window.js';
import { malformedInput, unmarkedUtf16 } from './malformed.js';

export interface TextSettings {
  readonly charset: Charset;
  /** Whether the user named the charset. If not, a byte order mark may change it. */
  readonly isCharsetChosen: boolean;
  readonly onMalformed: OnMalformed;
  readonly lineEnding: LineEnding | 'any';
}

/** All that it takes to go on reading from some point of the input. */
export interface Place {
  offset: number;
  charset: Charset;
  /** The last line ended in CR, and what follows it has not been seen. */
  expectsLf: boolean;
  /** The input is in the middle of a line that was too long. */
  isDiscarding: boolean;
}

/** A place that the input can be set to, while it still holds the bytes there. Cheap enough to save for each line. */
export class Bookmark implements Place {
  offset = 0;
  charset!: Charset;
  expectsLf = false;
  isDiscarding = false;
  /** How many lines after `offset` had been taken from the window. */
  lines = 0;
  messagesPassed = 0;
  heldUnit = '';
}

/** Larger windows are no faster, and each line that the user keeps holds its whole window in memory. */
const MAX_WINDOW = 4096;

/**
 * A channel's buffered input, as bytes and as lines, in any mix.
 *
 * Lines come from a window that was decoded ahead. Taking one does not move the byte queue: where it ended is worked
 * out only when somebody asks, by `#settle`. So every path but the hot one settles first.
 */
export class Input {
  readonly queue = new ByteQueue();
  readonly settings: TextSettings;
  /** The charset in force, which a byte order mark may have changed. */
  charset: Charset;
  /** The second half of a surrogate pair whose first half filled a char read. The next text read starts with it. */
  heldUnit = '';
  readonly #window: LineWindow;
  /** The offset of the window's last line break. */
  #windowBreak = 0;
  /** The line limit that the window's lines were checked against. */
  #windowLimit = 0;
  /** The size of the next window. It grows from nothing, so that lines mixed with bytes decode little in vain. */
  #reach = 0;
  /** The window's count when the queue was last brought up to it. */
  #settledLines = 0;
  #otherTakes = 0;
  #expectsLf = false;
  #isDiscarding = false;
  /** The line that starts at `#scanStart` has no break before `#scanEnd`. This keeps a long line linear. */
  #scanStart = -1;
  #scanEnd = 0;
  /** What `restart` has added to the offset without anything being consumed. */
  #jumped = 0;

  constructor(settings: TextSettings) {
    this.settings = settings;
    this.charset = settings.charset;
    this.#window = new LineWindow(settings.lineEnding);
  }

  /** Where the next byte is in the whole input. */
  get offset(): number {
    this.#settle();
    return this.queue.offset;
  }

  get consumed(): number {
    return this.offset - this.#jumped;
  }

  /** Changes whenever something is taken. */
  get version(): number {
    return this.#window.count + this.#otherTakes;
  }

  /** How many bytes can be taken now. After this, `queue.start` is the first of them. */
  get available(): number {
    this.#settle();
    return this.#isDiscarding || this.#expectsLf ? 0 : this.queue.size;
  }

  /** As `available`, but only up to the end of the next message. */
  get availableInMessage(): number {
    return Math.min(this.available, this.queue.limit - this.queue.start);
  }

  skip(count: number): void {
    this.#closeWindow();
    this.#otherTakes++;
    this.queue.skip(count);
  }

  take(count: number): Bytes {
    this.#settle();
    const bytes = this.queue.copy(count);
    this.skip(count);
    return bytes;
  }

  takeLine(limit: number, isTentative: boolean): Taken<string> {
    return (
      (limit === this.#windowLimit ? this.#window.next() : undefined) ?? this.#takeLineFromBytes(limit, isTentative)
    );
  }

  /** Decodes the next `count` bytes without consuming them. Returns `undefined` if they are to be reported. */
  peekText(count: number): string | undefined {
    const { bytes, start } = this.queue;
    return this.charset.decode(bytes, start, start + count, this.settings.onMalformed === 'replace');
  }

  /** The error for the next `count` bytes, which `peekText` has refused. */
  malformed(count: number): Error {
    return malformedInput(this.queue.copy(count), this.queue.offset, this.charset);
  }

  /** Runs a text read behind the byte order mark, if one is next. The mark is consumed only with something else. */
  readText<T>(read: () => Taken<T>): Taken<T> {
    if (this.offset > 0) return read();
    const marked = markedCharset(this.queue, this.settings.charset, this.settings.isCharsetChosen);
    if (marked === NEED_MORE) return NEED_MORE;
    if (!marked) return read();
    const start = this.bookmark();
    this.charset = marked;
    this.queue.skip(marked.mark!.length);
    const item = read();
    if (item === NEED_MORE) this.rewind(start);
    return item;
  }

  bookmark(): Bookmark {
    this.#settle();
    return this.save(new Bookmark());
  }

  /** As `bookmark`, without the costs of allocating and settling. */
  save(bookmark: Bookmark): Bookmark {
    bookmark.offset = this.queue.offset;
    bookmark.charset = this.charset;
    bookmark.expectsLf = this.#expectsLf;
    bookmark.isDiscarding = this.#isDiscarding;
    bookmark.lines = this.#window.count - this.#settledLines;
    bookmark.messagesPassed = this.queue.messagesPassed;
    bookmark.heldUnit = this.heldUnit;
    return bookmark;
  }

  rewind(bookmark: Bookmark): void {
    this.#goTo(bookmark);
    this.queue.offset = bookmark.offset;
    this.queue.messagesPassed = bookmark.messagesPassed;
    this.heldUnit = bookmark.heldUnit;
    this.#passLines(bookmark.lines);
  }

  /** Drops what is buffered. The next chunk to arrive is the input from `offset` on. */
  restart(offset: number, place?: Place): void {
    this.#jumped += offset - this.offset;
    this.#goTo(place ?? { offset, charset: this.charset, expectsLf: false, isDiscarding: false });
    this.queue.restart(offset);
    this.heldUnit = '';
    this.#scanStart = -1;
  }

  /** Gives up on the rest of a line that was too long: what comes next is a new line. */
  stopDiscarding(): void {
    this.#isDiscarding = false;
  }

  /** Lets go of memory that holds nothing unread. */
  trim(): void {
    if (!this.#window.isSpent) return;
    this.#settle();
    this.#window.open('');
    this.queue.trim();
  }

  #goTo(place: Place): void {
    this.#otherTakes++;
    this.#window.open('');
    this.#settledLines = this.#window.count;
    this.charset = place.charset;
    this.#expectsLf = place.expectsLf;
    this.#isDiscarding = place.isDiscarding;
  }

  #takeLineFromBytes(limit: number, isTentative: boolean): Taken<string> {
    if (limit !== this.#windowLimit) this.#closeWindow();
    this.#windowLimit = limit;
    if (this.available === 0 && !this.queue.isComplete) return NEED_MORE;
    return this.readText(() => this.#cutLine(limit, isTentative));
  }

  #cutLine(limit: number, isTentative: boolean): Taken<string> {
    const { queue, charset } = this;
    const { start, offset, limit: end } = queue;
    const { lineEnding } = this.settings;
    const from = offset === this.#scanStart ? start + this.#scanEnd - offset : start;
    const lineBreak = firstBreak(queue, from, end, charset, lineEnding);
    if (lineBreak >= 0 && this.#openWindow(lineBreak, limit)) return this.#window.next()!;

    const isWhole = lineBreak >= 0 || queue.isComplete;
    const stop = lineBreak >= 0 ? lineBreak : this.#endOfWholeUnits();
    const length = (lineBreak < 0 && isWhole ? end : textEnd(queue, stop, charset, lineEnding)) - start;
    if (length > limit) {
      if (isTentative) return NEED_MORE;
      this.#otherTakes++;
      this.#isDiscarding = true;
      this.heldUnit = '';
      this.#settle();
      throw new LineTooLongException(limit, offset);
    }
    if (!isWhole) {
      this.#scanStart = offset;
      this.#scanEnd = offset + stop - start;
      return NEED_MORE;
    }
    if (start === end && !queue.hasMessage && !this.heldUnit) return END;
    return this.#takeSingleLine(length, lineBreak, isTentative);
  }

  #takeSingleLine(length: number, lineBreak: number, isTentative: boolean): Taken<string> {
    const { queue, settings, heldUnit } = this;
    const text = this.peekText(length);
    const isGuess = queue.offset === 0 && !settings.isCharsetChosen && settings.onMalformed === 'report';
    const fault = (isGuess && unmarkedUtf16(queue, length)) || (text === undefined && this.malformed(length));
    if (fault && isTentative) return NEED_MORE;
    this.#otherTakes++;
    this.heldUnit = '';
    if (lineBreak < 0) queue.skip(length);
    else this.#passBreak(lineBreak);
    if (fault) throw fault;
    return heldUnit + text;
  }

  /** Decodes the line that ends at `first` together with those that follow it, if there are any and all are good. */
  #openWindow(first: number, limit: number): boolean {
    const { queue, charset } = this;
    const reach = Math.min(this.#reach, limit);
    this.#reach = Math.min(2 * this.#reach + 128, MAX_WINDOW);
    if (queue.hasMessage || queue.offset === 0 || this.heldUnit) return false;
    const last = lastBreak(queue, first, Math.min(queue.start + reach, queue.end), charset, this.settings.lineEnding);
    if (last === first) return false;
    const text = this.peekText(last + charset.width - queue.start);
    if (text === undefined) {
      this.#reach = 0;
      return false;
    }
    this.#window.open(text);
    this.#windowBreak = queue.offset + last - queue.start;
    return true;
  }

  #closeWindow(): void {
    this.#settle();
    this.#window.open('');
    this.#reach = 0;
  }

  /** Moves the queue past all that has been delivered or given up. */
  #settle(): void {
    const lines = this.#window.count - this.#settledLines;
    if (lines > 0) {
      this.#settledLines += lines;
      if (this.#window.isSpent) this.#passBreak(this.queue.start + this.#windowBreak - this.queue.offset);
      else this.#passLines(lines);
    }
    if (this.#isDiscarding) this.#discardLine();
    if (this.#expectsLf) this.#dropLf();
  }

  #nextBreak(): number {
    return firstBreak(this.queue, this.queue.start, this.queue.limit, this.charset, this.settings.lineEnding);
  }

  #passLines(count: number): void {
    for (let i = 0; i < count; i++) this.#passBreak(this.#nextBreak());
  }

  #passBreak(at: number): void {
    const { queue, charset } = this;
    const next = at + charset.width;
    const endsMessage = queue.hasMessage && next === queue.limit;
    this.#expectsLf = this.settings.lineEnding === 'any' && !endsMessage && isUnit(queue.bytes, at, CR, charset);
    queue.skip(next - queue.start);
    if (this.#expectsLf) this.#dropLf();
  }

  #dropLf(): void {
    const { queue, charset } = this;
    const size = queue.limit - queue.start;
    if (size >= charset.width) {
      if (isUnit(queue.bytes, queue.start, LF, charset)) queue.skip(charset.width);
      this.#expectsLf = false;
    } else if (size > 0) {
      // Half a UTF-16 unit. If it could become an LF, no read may have it yet.
      this.#expectsLf = !queue.isComplete && queue.bytes[queue.start] === (charset.low ? 0 : LF);
    }
  }

  #discardLine(): void {
    const { queue } = this;
    const lineBreak = this.#nextBreak();
    this.#isDiscarding = lineBreak < 0 && !queue.isComplete;
    if (lineBreak >= 0) return this.#passBreak(lineBreak);
    // A trailing CR stays, since the LF that is yet to come may need it.
    const end = queue.isComplete
      ? queue.limit
      : textEnd(queue, this.#endOfWholeUnits(), this.charset, this.settings.lineEnding);
    queue.skip(end - queue.start);
  }

  #endOfWholeUnits(): number {
    const { start, limit } = this.queue;
    return limit - ((limit - start) % this.charset.width);
  }
}
