import type { Observable } from 'rxjs';
import { flush, shutdownOutput } from '../core/barrier.js';
import type { ChannelContext } from '../core/channel-context.js';
import { readLine$ } from '../core/reads.js';
import { observe, type OperationOptions } from '../operation/operation.js';
import { Closeable } from './closeable.js';

/** Another way to read and write a channel. It shares the channel's queue, buffers and closing. */
export abstract class View extends Closeable {
  readonly #context: ChannelContext;
  #readLine$: Observable<string | null> | undefined;

  /** @internal */
  constructor(context: ChannelContext) {
    super(context.core.lifecycle);
    this.#context = context;
  }

  /** @internal */
  protected get context(): ChannelContext {
    return this.#context;
  }

  /**
   * As `ByteChannel.readLine$`.
   *
   * **Cancellation.** It consumes nothing.
   */
  readLine$(options?: OperationOptions): Observable<string | null> {
    return options === undefined ? (this.#readLine$ ??= readLine$(this.context)) : readLine$(this.context, options);
  }

  /**
   * As `ByteChannel.flush$`.
   *
   * **Cancellation.** It only stops the waiting.
   */
  flush$(options?: OperationOptions): Observable<void> {
    return observe(this.context.scope, () => flush(this.context), options);
  }

  /**
   * As `ByteChannel.shutdownOutput$`.
   *
   * **Cancellation.** Before its turn has come, the output stays open.
   */
  shutdownOutput$(options?: OperationOptions): Observable<void> {
    return observe(this.context.scope, () => shutdownOutput(this.context), options);
  }
}
