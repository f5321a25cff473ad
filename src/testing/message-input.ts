import { map, type Observable, type Unsubscribable } from 'rxjs';
import { ChunkEncoder } from '../adapters/chunk-encoder.js';
import { concatBytes } from '../buffer/bytes.js';
import type { ChannelOptions } from '../core/options.js';
import type { CompletionHandler } from '../operation/completion-handler.js';
import { PushBuffer } from '../transport/push-buffer.js';

/** As `SourceTransport`, but each chunk of the source stays one chunk, however long or short it is. */
export class MessageInput extends PushBuffer {
  readonly #messages$: Observable<Uint8Array>;
  #subscription: Unsubscribable | undefined;

  constructor(source$: Observable<string | Uint8Array>, options: ChannelOptions | undefined) {
    super();
    const encoder = new ChunkEncoder(options);
    this.#messages$ = source$.pipe(map((chunk) => concatBytes([encoder.encode(chunk), encoder.finish()])));
  }

  open(): void {
    this.#subscription = this.#messages$.subscribe({
      next: (message) => this.push(message),
      error: (error: Error) => this.fail(error),
      complete: () => this.end(),
    });
  }

  close(handler: CompletionHandler<void>): void {
    this.#subscription?.unsubscribe();
    handler.completed();
  }
}
