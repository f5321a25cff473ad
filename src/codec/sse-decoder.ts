import { type DrainControl, NEED_MORE } from '../buffer/reader.js';
import { LineTooLongException, MalformedInputException } from '../errors/io.js';
import type { Mark } from '../input/input-buffer.js';
import { CR, LF } from '../text/line-breaks.js';
import type { ByteSource, Decoder, FastDecoder } from './codec.js';

export interface ServerSentEvent {
  /** `'message'` unless the event names its type. */
  event: string;
  data: string;
  /** The last ID that the stream has set, or `''`. */
  id: string;
  /** The last reconnection time that the stream has set, in milliseconds. */
  retry?: number;
}

/** What carries forward from one event to the next. A block that dispatches no event changes it too. */
export type SseState = Pick<ServerSentEvent, 'id' | 'retry'>;

/** The lines of an unfinished block are put back. The next attempt goes on behind them, rather than parse them again. */
interface Pause {
  readonly start: number;
  readonly at: Mark;
  readonly event: string;
  readonly data: string | undefined;
  readonly id: string | undefined;
  readonly sizeBound: number;
}

const TERMINATED = { terminated: true };
const COLON = 0x3a;
const SPACE = 0x20;
const T = 0x74;
const DA = /* @__PURE__ */ pairAt('da', 0);
const TA = /* @__PURE__ */ pairAt('ta', 0);
const EV = /* @__PURE__ */ pairAt('ev', 0);
const EN = /* @__PURE__ */ pairAt('en', 0);
const ID = /* @__PURE__ */ pairAt('id', 0);
/** The bytes of `data`, `even` and `id:`. */
const DATA = 0x64617461;
const EVEN = 0x6576656e;
const ID_COLON = 0x69643a;

/** @internal Follows "Interpreting an event stream" in the HTML standard. A block is the lines up to a blank one. */
export class SseDecoder implements Decoder<ServerSentEvent> {
  readonly checksLength = true;
  readonly decode: Decoder<ServerSentEvent>['decode'] & FastDecoder<ServerSentEvent>;
  readonly #state: SseState;
  readonly #limit: number;
  readonly #deliversUnfinished: boolean;
  #pause: Pause | undefined;
  /** The rest of a block that was too long is yet to come. */
  #isDropping = false;

  constructor(state: SseState, limit: number, deliversUnfinished = false) {
    this.#deliversUnfinished = deliversUnfinished;
    this.#state = state;
    this.#limit = limit;
    this.decode = Object.assign(this.#decode.bind(this), { drain: this.#drain.bind(this) });
  }

  reset(): void {
    this.#pause = undefined;
    this.#isDropping = false;
  }

  #decode(source: ByteSource, ended: boolean): ServerSentEvent | typeof NEED_MORE {
    for (;;) {
      const event = this.#takeBlock(source, ended);
      if (event !== undefined) return event;
      source.commit();
    }
  }

  /**
   * Parses the usual blocks that lie whole in the window, which is never larger than the limit. Names are matched in the
   * bytes, which are much quicker to look at than a string, and values are sliced from the text.
   */
  #drain(
    source: ByteSource,
    sink: { next(event: ServerSentEvent): void },
    most: number,
    control: DrainControl,
  ): number {
    const { lines, input } = source;
    const { window } = lines;
    if (
      this.#isDropping ||
      control.shouldStop ||
      window.isSpent ||
      input.charset.width > 1 ||
      input.settings.lineEnding !== 'any'
    )
      return 0;
    const { text } = window;
    const { bytes, base } = input.queue;
    let byte = input.offset - base;
    let { at: blockAt, count: blockCount } = window;
    let blockByte = byte;
    let delivered = 0;
    let type = '';
    let data: string | undefined;
    let id: string | undefined;
    for (let from = blockAt; from < text.length; from = window.at) {
      const start = bytes[byte] <= CR ? 0 : firstFour(bytes, byte);
      // All lines but those of data are short, and a search costs more than stepping through a short line.
      const length = start === DATA ? -1 : plainLength(bytes, byte);
      const to = length < 0 ? window.pass() : window.passTo(from + length);
      if (from === to) {
        const event = this.#dispatch(type, data, id);
        if (event) sink.next(event);
        if (event && (++delivered === most || control.shouldStop)) return delivered;
        ({ at: blockAt, count: blockCount } = window);
        blockByte = byte + window.at - from;
        type = '';
        data = id = undefined;
      } else if (start === DATA && bytes[byte + 4] === COLON) {
        const value = text.slice(from + (bytes[byte + 5] === SPACE ? 6 : 5), to);
        data = data === undefined ? value : `${data}\n${value}`;
      } else if (start === EVEN && bytes[byte + 4] === T && bytes[byte + 5] === COLON) {
        type = text.slice(from + (bytes[byte + 6] === SPACE ? 7 : 6), to);
      } else if (start >> 8 === ID_COLON) {
        id = text.slice(from + (bytes[byte + 3] === SPACE ? 4 : 3), to);
        if (length < 0 && id.includes('\0')) break;
      } else if (bytes[byte] !== COLON) {
        break;
      }
      // A line has at least as many bytes as code units.
      for (byte += to - from; bytes[byte] !== LF && bytes[byte] !== CR;) byte++;
      byte += window.at - to;
    }
    const isAtEnd = window.isSpent;
    window.rewind(blockAt, blockCount);
    // The next window has the whole of the block that this one cut off.
    if (isAtEnd && delivered > 0) lines.slide(blockByte);
    return delivered;
  }

  /** Returns `undefined` after lines that are gone for good and dispatch nothing. */
  #takeBlock(source: ByteSource, ended: boolean): ServerSentEvent | typeof NEED_MORE | undefined {
    const { window } = source.lines;
    const pause = this.#pause && this.#resume(this.#pause, source);
    let event = pause?.event ?? '';
    let data = pause?.data;
    let id = pause?.id;
    // The most bytes that the block's lines can have had. Their true size is slow to find, and seldom matters.
    let sizeBound = pause?.sizeBound ?? 0;
    for (;;) {
      if (sizeBound > this.#limit && source.offset - source.start > this.#limit) throw this.#tooLong(source, ended);
      // Most lines are parsed where they lie in the window, so that only values become strings.
      let { text, at: from } = window;
      let to: number;
      if (from < text.length) {
        to = window.pass();
      } else {
        const line = this.#takeLine(source, ended);
        if (line === NEED_MORE) {
          if (ended && this.#deliversUnfinished && data !== undefined && source.size === 0)
            return this.#dispatch(event, data, id);
          if (ended) this.#dropRest(source);
          else if (sizeBound > 0)
            this.#pause = { start: source.start, at: source.input.mark(), event, data, id, sizeBound };
          return NEED_MORE;
        }
        text = line;
        from = 0;
        to = line.length;
      }
      if (from === to) return this.#dispatch(event, data, id);
      if (this.#isDropping || (sizeBound === 0 && text.charCodeAt(from) === COLON)) return undefined;
      sizeBound += 4 * (to - from + 2);

      const name = fieldAt(text, from);
      const value = name && valueOf(text, from + name.length, to);
      if (value === undefined) continue;
      if (name === 'data') data = data === undefined ? value : `${data}\n${value}`;
      else if (name === 'event') event = value;
      else if (name === 'id' && !value.includes('\0')) id = value;
      else if (name === 'retry' && /^\d+$/.test(value)) this.#state.retry = Number(value);
    }
  }

  #resume(pause: Pause, source: ByteSource): Pause | undefined {
    this.#pause = undefined;
    if (pause.start !== source.start) return undefined;
    source.input.rewind(pause.at);
    return pause;
  }

  #takeLine(source: ByteSource, ended: boolean): string | typeof NEED_MORE {
    try {
      return source.takeLine(TERMINATED);
    } catch (fault) {
      // The standard knows no malformed text, only U+FFFD. An input that is no text at all consumes no bytes.
      if (fault instanceof MalformedInputException && fault.bytes.length > 0) {
        return source.input.charset.decode(fault.bytes, 0, fault.bytes.length, true)!;
      }
      if (!(fault instanceof LineTooLongException)) throw fault;
      if (!this.#isDropping) throw this.#tooLong(source, ended);
      // One error for a block is enough. This stands in for the line, which is dropped like the others.
      return ':';
    }
  }

  #dispatch(type: string, data: string | undefined, newId: string | undefined): ServerSentEvent | undefined {
    const state = this.#state;
    const id = (state.id = newId ?? state.id);
    this.#isDropping = false;
    if (data === undefined) return undefined;
    const event = type === '' ? 'message' : type;
    return state.retry === undefined ? { event, data, id } : { event, data, id, retry: state.retry };
  }

  /** An unfinished last block is dropped. */
  #dropRest(source: ByteSource): void {
    this.#isDropping = false;
    source.skip(source.size);
    source.commit();
  }

  #tooLong(source: ByteSource, ended: boolean): Error {
    // A block does not go on into the next message.
    this.#isDropping = !ended || source.size > 0;
    return new LineTooLongException(this.#limit, source.start, 'frame');
  }
}

/** Four bytes as one number. */
function firstFour(bytes: Uint8Array, at: number): number {
  return (bytes[at] << 24) | (bytes[at + 1] << 16) | (bytes[at + 2] << 8) | bytes[at + 3];
}

/** The length of the line at `start` if it is printable ASCII that ends in an LF, and else -1. */
function plainLength(bytes: Uint8Array, start: number): number {
  let end = start;
  while (bytes[end] >= SPACE && bytes[end] < 0x80) end++;
  return bytes[end] === LF ? end - start : -1;
}

/** The known field that the text at `at` starts with. Comparing codes is several times as fast as `startsWith`. */
function fieldAt(text: string, at: number): 'data' | 'event' | 'id' | 'retry' | undefined {
  const start = pairAt(text, at);
  if (start === DA) return pairAt(text, at + 2) === TA ? 'data' : undefined;
  if (start === EV) return pairAt(text, at + 2) === EN && text.charCodeAt(at + 4) === T ? 'event' : undefined;
  if (start === ID) return 'id';
  return text.startsWith('retry', at) ? 'retry' : undefined;
}

/** Two code units as one number. */
function pairAt(text: string, at: number): number {
  return (text.charCodeAt(at) << 16) | text.charCodeAt(at + 1);
}

/** The value of a line that ends at `to`, if its field's name ends at `colon`. */
function valueOf(text: string, colon: number, to: number): string | undefined {
  if (colon === to) return '';
  if (text.charCodeAt(colon) !== COLON) return undefined;
  return text.slice(text.charCodeAt(colon + 1) === SPACE ? colon + 2 : colon + 1, to);
}
