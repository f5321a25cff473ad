import { type Bytes, concatBytes, isBytes } from '../buffer/bytes.js';
import { type ChannelOptions, type Settings, settingsOf } from '../core/options.js';
import { badArgument } from '../errors/checks.js';
import { endOfWholeCharacters } from '../text/charset.js';
import { encodeText } from '../text/encode.js';

/** Makes bytes of chunks that may be strings, in the channel's charset. A surrogate pair may be split between two. */
export class ChunkEncoder {
  readonly #settings: Settings;
  #pendingSurrogate = '';

  constructor(options: ChannelOptions | undefined) {
    this.#settings = settingsOf(options);
  }

  /** Bytes are passed on as they are. */
  encode(chunk: unknown): Uint8Array {
    if (typeof chunk === 'string') {
      const text = this.#pendingSurrogate + chunk;
      const end = endOfWholeCharacters(text);
      this.#pendingSurrogate = text.slice(end);
      return this.#encodeText(text.slice(0, end));
    }
    if (!isBytes(chunk)) throw badArgument('A chunk of input', chunk, 'a string or a Uint8Array');
    return this.#pendingSurrogate ? concatBytes([this.finish(), chunk]) : chunk;
  }

  /** What is left at the end: nothing, or the replacement for half a pair. */
  finish(): Bytes {
    const text = this.#pendingSurrogate;
    this.#pendingSurrogate = '';
    return this.#encodeText(text);
  }

  #encodeText(text: string): Bytes {
    return encodeText(text, this.#settings.charset, this.#settings.onMalformed);
  }
}
