import { NEED_MORE } from '../buffer/reader.js';
import { LineTooLongException, MalformedInputException } from '../errors/io.js';
import type { Bookmark } from '../text/input.js';
import { CR, LF } from '../text/line-breaks.js';
import type { ByteSource, Decoder } from './codec.js';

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

const COLON = 0x3a;
const SPACE = 0x20;

/** Follows "Interpreting an event stream" in the HTML standard. A block is the lines up to a blank one. */
export class SseDecoder implements Decoder<ServerSentEvent> {
  readonly checksLength = true;
  readonly #state: SseState;
  readonly #limit: number;
  #event = '';
  #data: string | undefined;
  #id: string | undefined;
  /** The most bytes that the block's lines can have had. Their true size is slow to find, and seldom matters. */
  #sizeBound = 0;
  /** The lines of an unfinished block are put back. The next attempt goes on behind them, rather than parse them again. */
  #paused: { readonly start: number; readonly at: Bookmark } | undefined;
  /** The rest of a block that was too long is yet to come. */
  #isDropping = false;

  constructor(state: SseState, limit: number) {
    this.#state = state;
    this.#limit = limit;
  }

  decode(source: ByteSource, ended: boolean): ServerSentEvent | typeof NEED_MORE {
    if (this.#paused) {
      if (this.#paused.start === source.start) source.input.rewind(this.#paused.at);
      else this.reset();
      this.#paused = undefined;
    }
    const isCutOff = ended && endsInMidLine(source);
    const { window } = source.lines;
    for (;;) {
      if (this.#sizeBound > this.#limit && source.offset - source.start > this.#limit) {
        throw this.#tooLong(source, ended);
      }
      // Most lines are parsed where they lie in the window, so that only values become strings.
      let { text, at: from } = window;
      let to: number;
      if (from < text.length) {
        to = window.pass();
      } else {
        const line = this.#takeLine(source, ended);
        if (line === NEED_MORE || (isCutOff && line && source.size === 0)) return this.#needMore(source, ended);
        text = line;
        from = 0;
        to = line.length;
      }
      if (from === to) {
        const event = this.#dispatch();
        if (event) return event;
        source.commit();
      } else if (this.#isDropping || (this.#sizeBound === 0 && text.charCodeAt(from) === COLON)) {
        source.commit();
      } else {
        this.#sizeBound += 4 * (to - from + 2);
        this.#addField(text, from, to);
      }
    }
  }

  reset(): void {
    this.#event = '';
    this.#data = this.#id = this.#paused = undefined;
    this.#sizeBound = 0;
    this.#isDropping = false;
  }

  #takeLine(source: ByteSource, ended: boolean): string | typeof NEED_MORE {
    try {
      return source.takeLine();
    } catch (fault) {
      // The standard knows no malformed text, only U+FFFD.
      if (fault instanceof MalformedInputException) {
        return source.input.charset.decode(fault.bytes, 0, fault.bytes.length, true)!;
      }
      if (!this.#isDropping) throw this.#tooLong(source, ended);
      // One error for a block is enough. This stands in for the line, which is dropped like the others.
      return ':';
    }
  }

  #addField(text: string, from: number, to: number): void {
    let value: string | undefined;
    if ((value = valueOf('data', text, from, to)) !== undefined) {
      this.#data = this.#data === undefined ? value : `${this.#data}\n${value}`;
    } else if ((value = valueOf('event', text, from, to)) !== undefined) {
      this.#event = value;
    } else if ((value = valueOf('id', text, from, to)) !== undefined) {
      if (!value.includes('\0')) this.#id = value;
    } else if ((value = valueOf('retry', text, from, to)) !== undefined) {
      if (/^\d+$/.test(value)) this.#state.retry = Number(value);
    }
  }

  #dispatch(): ServerSentEvent | undefined {
    const state = this.#state;
    const event = this.#event || 'message';
    const data = this.#data;
    const id = (state.id = this.#id ?? state.id);
    this.reset();
    if (data === undefined) return undefined;
    return state.retry === undefined ? { event, data, id } : { event, data, id, retry: state.retry };
  }

  #needMore(source: ByteSource, ended: boolean): typeof NEED_MORE {
    if (ended) {
      this.reset();
      source.commit();
    } else if (this.#sizeBound > 0) {
      this.#paused = { start: source.start, at: source.input.bookmark() };
    }
    return NEED_MORE;
  }

  #tooLong(source: ByteSource, ended: boolean): Error {
    this.reset();
    // A block does not go on into the next message.
    this.#isDropping = !ended || source.size > 0;
    return new LineTooLongException(this.#limit, source.start, 'frame');
  }
}

function endsInMidLine(source: ByteSource): boolean {
  const { width, low } = source.input.charset;
  const last = source.peek(source.size - width + low);
  return last !== LF && last !== CR;
}

/** The value of the line between `from` and `to`, if its field is `name`. */
function valueOf(name: string, text: string, from: number, to: number): string | undefined {
  const colon = from + name.length;
  if (colon > to) return undefined;
  for (let i = 0; i < name.length; i++) if (text.charCodeAt(from + i) !== name.charCodeAt(i)) return undefined;
  if (colon === to) return '';
  if (text.charCodeAt(colon) !== COLON) return undefined;
  return text.slice(text.charCodeAt(colon + 1) === SPACE ? colon + 2 : colon + 1, to);
}
