import type { Observable } from 'rxjs';
import { flush, Shutdown } from '../core/barrier.js';
import type { Port } from '../core/channel-core.js';
import { readLine } from '../core/reads.js';
import { observe, type OperationOptions } from '../operation/operation.js';
import { Closeable } from './closeable.js';

/** Another way to read and write a channel. It shares the channel's queue, buffers and closing. */
export abstract class View extends Closeable {
  readonly #port: Port;
  #readLine$: Observable<string | null> | undefined;

  /** @internal */
  constructor(port: Port) {
    super(port.engine.lifecycle);
    this.#port = port;
  }

  /** @internal */
  protected get port(): Port {
    return this.#port;
  }

  /**
   * As `ByteChannel.readLine$`.
   *
   * **Cancellation.** It consumes nothing.
   */
  readLine$(options?: OperationOptions): Observable<string | null> {
    const make = (): Observable<string | null> => observe(this.port.scope, () => readLine(this.port), options);
    return options === undefined ? (this.#readLine$ ??= make()) : make();
  }

  /**
   * As `ByteChannel.flush$`.
   *
   * **Cancellation.** It only stops the waiting.
   */
  flush$(options?: OperationOptions): Observable<void> {
    return observe(this.port.scope, () => flush(this.port), options);
  }

  /**
   * As `ByteChannel.shutdownOutput$`.
   *
   * **Cancellation.** Before its turn has come, the output stays open.
   */
  shutdownOutput$(options?: OperationOptions): Observable<void> {
    return observe(this.port.scope, () => new Shutdown(this.port), options);
  }
}
