import { type Bytes, CHUNK_SIZE, concatBytes, isBytes } from '../buffer/bytes.js';
import { END, NEED_MORE, type Taken } from '../buffer/reader.js';
import { badArgument } from '../errors/checks.js';
import type { CompletionHandler } from '../operation/completion-handler.js';
import { type Source, type Supply, supplyOf } from '../operation/supply.js';
import { isHighSurrogate } from '../text/charset.js';
import { encodeText } from '../text/encode.js';
import { PendingRead } from './inbox.js';
import { type ChannelOptions, type Settings, settingsOf } from './options.js';
import type { Transport } from './transport.js';

/** Makes bytes of chunks that may be strings, in the channel's charset. A surrogate pair may be split between two. */
export class ChunkEncoder {
  readonly #settings: Settings;
  #heldUnit = '';

  constructor(options: ChannelOptions | undefined) {
    this.#settings = settingsOf(options);
  }

  /** Bytes are passed on as they are. */
  encode(chunk: unknown): Uint8Array {
    if (typeof chunk === 'string') {
      const text = this.#heldUnit + chunk;
      const end = text.length - Number(isHighSurrogate(text.charCodeAt(text.length - 1)));
      this.#heldUnit = text.slice(end);
      return this.#encodeText(text.slice(0, end));
    }
    if (!isBytes(chunk)) throw badArgument('A chunk of input', chunk, 'a string or a Uint8Array');
    return this.#heldUnit ? concatBytes([this.finish(), chunk]) : chunk;
  }

  /** What is left at the end: nothing, or the replacement for half a pair. */
  finish(): Bytes {
    const text = this.#heldUnit;
    this.#heldUnit = '';
    return this.#encodeText(text);
  }

  #encodeText(text: string): Bytes {
    return encodeText(text, this.#settings.charset, this.#settings.onMalformed);
  }
}

/** Reads a source of chunks. An Observable is subscribed to by `open`, and what it emits is kept until it is read. */
export class SourceTransport extends PendingRead implements Transport {
  readonly #supply: Supply<Uint8Array>;
  readonly #encoder: ChunkEncoder;
  /** What is left of a large chunk, which is given out in pieces so that little of it is ever copied at once. */
  #rest: Uint8Array | undefined;

  /** @param isBorrowed Whether the source may overwrite a chunk that it has given. */
  constructor(source: Source<string | Uint8Array>, options: ChannelOptions | undefined, isBorrowed = true) {
    super();
    this.#encoder = new ChunkEncoder(options);
    this.#supply = supplyOf(source, {
      prepare: (chunk) => this.#encoder.encode(isBorrowed && isBytes(chunk) ? new Uint8Array(chunk) : chunk),
      wake: () => this.wake(),
    });
  }

  /** To be called once the channel exists, so that bad options leave no subscription behind. */
  open(): void {
    this.#supply.open?.();
  }

  close(handler: CompletionHandler<void>): void {
    this.#supply.cancel();
    handler.completed();
  }

  protected take(): Taken<Uint8Array> {
    const chunk = this.#rest ?? this.#supply.take();
    if (chunk === NEED_MORE) return chunk;
    if (chunk === END) {
      const last = this.#encoder.finish();
      return last.length > 0 ? last : END;
    }
    this.#rest = chunk.length > CHUNK_SIZE ? chunk.subarray(CHUNK_SIZE) : undefined;
    return chunk.subarray(0, CHUNK_SIZE);
  }
}
