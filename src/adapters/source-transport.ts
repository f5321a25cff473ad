import { CHUNK_SIZE, isBytes } from '../buffer/bytes.js';
import { END, NEED_MORE, type Taken } from '../buffer/reader.js';
import type { ChannelOptions } from '../core/options.js';
import type { CompletionHandler } from '../operation/completion-handler.js';
import { type PullSource, pullSourceOf, type Source } from '../stream/pull-source.js';
import { PendingRead } from '../transport/push-buffer.js';
import type { Transport } from '../transport/transport.js';
import { ChunkEncoder } from './chunk-encoder.js';

/** Reads a source of chunks. An Observable is subscribed to by `open`, and what it emits is kept until it is read. */
export class SourceTransport extends PendingRead implements Transport {
  readonly #source: PullSource<Uint8Array>;
  readonly #encoder: ChunkEncoder;
  /** What is left of a large chunk, which is given out in pieces so that little of it is ever copied at once. */
  #rest: Uint8Array | undefined;

  /** @param isBorrowed Whether the source may overwrite a chunk that it has given. */
  constructor(source: Source<string | Uint8Array>, options: ChannelOptions | undefined, isBorrowed = true) {
    super();
    this.#encoder = new ChunkEncoder(options);
    this.#source = pullSourceOf(source, {
      prepare: (chunk) => this.#encoder.encode(isBorrowed && isBytes(chunk) ? new Uint8Array(chunk) : chunk),
      wake: () => this.wake(),
    });
  }

  /** To be called once the channel exists, so that bad options leave no subscription behind. */
  open(): void {
    this.#source.open?.();
  }

  close(handler: CompletionHandler<void>): void {
    this.#source.cancel();
    handler.completed();
  }

  protected take(): Taken<Uint8Array> {
    const chunk = this.#rest ?? this.#source.take();
    if (chunk === NEED_MORE) {
      this.#source.request?.();
      return chunk;
    }
    if (chunk === END) {
      const last = this.#encoder.finish();
      return last.length > 0 ? last : END;
    }
    this.#rest = chunk.length > CHUNK_SIZE ? chunk.subarray(CHUNK_SIZE) : undefined;
    return chunk.subarray(0, CHUNK_SIZE);
  }
}
