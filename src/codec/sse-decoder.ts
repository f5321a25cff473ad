import { type DrainControl, NEED_MORE } from '../buffer/reader.js';
import { LineTooLongException, MalformedInputException } from '../errors/io.js';
import type { Mark } from '../input/input-buffer.js';
import type { LineWindow } from '../input/line-window.js';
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
      const event = this.#takeBlock(source.window, source, ended);
      if (event !== undefined) return event;
      source.commit();
    }
  }

  #drain(
    window: LineWindow,
    sink: { next(event: ServerSentEvent): void },
    most: number,
    control: DrainControl,
  ): number {
    if (this.#isDropping) return 0;
    let delivered = 0;
    while (delivered < most && !control.shouldStop) {
      const { at, count } = window;
      const event = this.#takeBlock(window, undefined, false);
      if (event === undefined) continue;
      if (event === NEED_MORE) {
        window.rewind(at, count);
        break;
      }
      sink.next(event);
      delivered++;
    }
    return delivered;
  }

  /**
   * Returns `undefined` after lines that are gone for good and dispatch nothing.
   *
   * @param source Without it, the block must lie in `window`, which is never larger than the limit.
   */
  #takeBlock(
    window: LineWindow,
    source: ByteSource | undefined,
    ended: boolean,
  ): ServerSentEvent | typeof NEED_MORE | undefined {
    const pause = source && this.#pause && this.#resume(this.#pause, source);
    let event = pause?.event ?? '';
    let data = pause?.data;
    let id = pause?.id;
    // The most bytes that the block's lines can have had. Their true size is slow to find, and seldom matters.
    let sizeBound = pause?.sizeBound ?? 0;
    for (;;) {
      if (sizeBound > this.#limit && source && source.offset - source.start > this.#limit)
        throw this.#tooLong(source, ended);
      // Most lines are parsed where they lie in the window, so that only values become strings.
      let { text, at: from } = window;
      let to: number;
      if (from < text.length) {
        to = window.pass();
      } else {
        if (!source) return NEED_MORE;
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
