import { ByteQueue } from '../buffer/byte-queue.js';
import type { Bytes } from '../buffer/bytes.js';
import { NEED_MORE, type Taken } from '../buffer/reader.js';
import { IOException } from '../errors/io.js';
import { markedCharset } from '../text/byte-order-mark.js';
import type { Charset, OnMalformed } from '../text/charset.js';
import { CR, endOfWholeUnits, firstBreak, isUnit, LF, type LineEnding, textEnd } from '../text/line-breaks.js';
import { malformedInput, otherFormat } from '../text/malformed.js';
import { LineWindow } from './line-window.js';

export interface TextSettings {
  readonly charset: Charset;
  /** Whether the user named the charset. If not, a byte order mark may change it. */
  readonly isCharsetChosen: boolean;
  readonly onMalformed: OnMalformed;
  readonly lineEnding: LineEnding | 'any';
}

/** The state that is needed to go on reading from some point of the input. */
export interface ReadPosition {
  offset: number;
  charset: Charset;
  /** The last line ended in CR, and what follows it has not been seen. */
  expectsLf: boolean;
  /** The input is in the middle of a line that was too long. */
  isDiscarding: boolean;
  pendingSurrogate?: string;
}

/** A position that the input can be rewound to, while it still holds the bytes there. It is cheap enough to save for each line. */
export class Mark implements ReadPosition {
  offset = 0;
  charset!: Charset;
  expectsLf = false;
  isDiscarding = false;
  /** How many lines after `offset` had been taken from the window. */
  lines = 0;
  messagesPassed = 0;
  pendingSurrogate = '';
  version = 0;
}

/** How often reads may fail in the same place before the error says that there is no way on. */
const MAX_REFUSALS = 16;

/** The window until the first line is read. It is never opened. */
const NO_WINDOW = /* @__PURE__ */ new LineWindow();

/**
 * A channel's buffered input, as bytes and as lines, in any mix.
 *
 * Lines come from a window that was decoded ahead. Taking one does not move the byte queue: where it ended is worked
 * out only when it is needed, by `#settle`, or when the window moves on. So every method but the hot path settles first.
 */
export class InputBuffer {
  readonly queue = new ByteQueue();
  readonly settings: TextSettings;
  /** The charset in force, which a byte order mark may have changed. */
  charset: Charset;
  /** The second half of a surrogate pair whose first half filled a char read. The next text read starts with it. */
  pendingSurrogate = '';
  /** The line at this offset has no break in its first `scannedLength` bytes. That keeps a long line in small chunks linear. */
  scannedLine = -1;
  scannedLength = 0;
  /** Whether the input may yet prove to be UTF-16: only lines have been read, and none has ruled that out. */
  mayBeUtf16 = true;
  /** Set whenever a read of lines needs more input. A followed file clears it, to learn what kind of read is waiting. */
  isLineAwaited = false;
  /** The window of the reader that last took a line. */
  #window = NO_WINDOW;
  /** The window's count when the queue was last brought up to it. */
  #settledLines = 0;
  #otherTakes = 0;
  #expectsLf = false;
  #isDiscarding = false;
  /** False if the start of the input was read as bytes. A byte order mark may have been among them. */
  #startsAsText = false;
  /** What `restart` has added to the offset without anything being consumed. */
  #jumped = 0;
  /** How many reads have failed at the version `#refusedAt`. */
  #refusals = 0;
  #refusedAt = -1;

  constructor(settings: TextSettings) {
    this.settings = settings;
    this.charset = settings.charset;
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

  /** Whether the input is read as UTF-8 only for want of a charset, and signs of another are to be reported. */
  get isGuessing(): boolean {
    const { isCharsetChosen, onMalformed } = this.settings;
    return this.#startsAsText && !isCharsetChosen && onMalformed === 'report' && this.charset.width === 1;
  }

  skip(count: number): void {
    this.mayBeUtf16 = false;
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

  /** Makes `window` the one whose lines count as taken, and empties any other. */
  useWindow(window: LineWindow): void {
    if (window === this.#window) return;
    this.#closeWindow();
    this.#otherTakes += this.#window.count - window.count;
    this.#settledLines = window.count;
    this.#window = window;
  }

  /** Moves the byte position past the lines that the window has given out. They end at this index of the queue. */
  passWindow(end: number): void {
    this.queue.start = end;
    this.#settledLines = this.#window.count;
  }

  /** Consumes the next line, up to the break at this index of the queue, or for -1 up to the end. */
  skipLine(lineBreak: number): void {
    this.#otherTakes++;
    this.pendingSurrogate = '';
    if (lineBreak < 0) this.queue.skip(this.queue.limit - this.queue.start);
    else this.#passBreak(lineBreak);
  }

  /** Consumes the next line, including what of it has yet to arrive. */
  discardLine(): void {
    this.#otherTakes++;
    this.pendingSurrogate = '';
    this.#isDiscarding = true;
    this.#settle();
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

  /**
   * The error to throw for a `fault` that may have consumed nothing. Programs skip bad input by reading again, so a fault
   * that keeps coming back becomes an error of another class, which ends their loop.
   */
  refuse(fault: Error): Error {
    if (this.#refusedAt !== this.version) this.#refusals = 0;
    this.#refusedAt = this.version;
    if (++this.#refusals <= MAX_REFUSALS) return fault;
    return new IOException(`${fault.message} Reading again cannot get past it.`, { cause: fault });
  }

  /** The error of a text read at the start of an input that shows itself to be something else, such as gzip. */
  formatFault(): Error | undefined {
    const { charset, isCharsetChosen } = this.settings;
    return this.offset === 0 && charset.name === 'UTF-8' ? otherFormat(this.queue, isCharsetChosen) : undefined;
  }

  /**
   * Runs a text read after the byte order mark, if one is next. The mark is consumed only with something else.
   *
   * @param mayBeBinary Whether the text may be a field of a binary format, such as an archive.
   */
  readText<T>(read: () => Taken<T>, mayBeBinary = false): Taken<T> {
    if (this.offset > 0) return read();
    const { charset, isCharsetChosen } = this.settings;
    const fault = !mayBeBinary && this.formatFault();
    if (fault) throw this.refuse(fault);
    const marked = markedCharset(this.queue, charset, isCharsetChosen);
    if (marked === NEED_MORE) return NEED_MORE;
    const start = marked && this.mark();
    if (marked) {
      this.charset = marked;
      this.queue.skip(marked.mark!.length);
    }
    this.#startsAsText = true;
    const item = read();
    this.#startsAsText = item !== NEED_MORE;
    if (start && item === NEED_MORE) this.rewind(start);
    return item;
  }

  mark(): Mark {
    this.#settle();
    return this.save(new Mark());
  }

  /** As `mark`, without the costs of allocating and settling. */
  save(mark: Mark): Mark {
    mark.offset = this.queue.offset;
    mark.charset = this.charset;
    mark.expectsLf = this.#expectsLf;
    mark.isDiscarding = this.#isDiscarding;
    mark.lines = this.#window.count - this.#settledLines;
    mark.messagesPassed = this.queue.messagesPassed;
    mark.pendingSurrogate = this.pendingSurrogate;
    mark.version = this.version;
    return mark;
  }

  rewind(mark: Mark): void {
    this.#goTo(mark);
    this.queue.offset = mark.offset;
    this.queue.messagesPassed = mark.messagesPassed;
    // What is put back was never taken, as far as other decoders are concerned.
    this.#otherTakes = mark.version - this.#window.count;
    this.#passLines(mark.lines);
  }

  /** Drops what is buffered. The next chunk to arrive is the input from `offset` on. */
  restart(offset: number, position?: ReadPosition): void {
    this.#jumped += offset - this.offset;
    this.#goTo(position ?? { offset, charset: this.charset, expectsLf: false, isDiscarding: false });
    this.queue.restart(offset);
    this.scannedLine = -1;
    this.#startsAsText = offset > 0;
  }

  /** Gives up on the rest of a line that was too long: what comes next is a new line. */
  stopDiscarding(): void {
    // A new version resets the decoders, so that one which is dropping a frame stops too.
    this.#otherTakes++;
    this.#isDiscarding = false;
  }

  /** Lets go of memory that holds nothing unread. */
  trim(): void {
    this.#settle();
    if (this.#window.isSpent) this.#window.clear();
    this.queue.trim();
  }

  #goTo(position: ReadPosition): void {
    this.#otherTakes++;
    this.#window.clear();
    this.#settledLines = this.#window.count;
    this.charset = position.charset;
    this.pendingSurrogate = position.pendingSurrogate ?? '';
    this.#expectsLf = position.expectsLf;
    this.#isDiscarding = position.isDiscarding;
  }

  #closeWindow(): void {
    this.#settle();
    this.#window.clear();
    this.#window.shrink();
  }

  /** Moves the queue past all that has been delivered or given up. */
  #settle(): void {
    const lines = this.#window.count - this.#settledLines;
    if (lines > 0) {
      this.#settledLines += lines;
      if (this.#window.isSpent) this.#passBreak(this.queue.start + this.#window.lastBreak - this.queue.offset);
      else this.#passLines(lines);
    }
    if (this.#isDiscarding) this.#discard();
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

  #discard(): void {
    const { queue } = this;
    const lineBreak = this.#nextBreak();
    this.#isDiscarding = lineBreak < 0 && !queue.isComplete;
    if (lineBreak >= 0) return this.#passBreak(lineBreak);
    // A trailing CR stays, since the LF that is yet to come may need it.
    const end = queue.isComplete
      ? queue.limit
      : textEnd(queue, endOfWholeUnits(queue, this.charset), this.charset, this.settings.lineEnding);
    queue.skip(end - queue.start);
  }
}
