import type { Observable } from 'rxjs';
import { ReadPendingException, WritePendingException } from '../errors/state.js';
import type { Future } from '../operation/future.js';
import { observe, type Operation, type OperationOptions } from '../operation/operation.js';
import { flush, Shutdown } from './chores.js';
import { Closeable } from './closeable.js';
import type { Port } from './engine.js';
import { callAsJava } from './java-forms.js';
import { readLine } from './reads.js';
import { Writing } from './writes.js';

/** Starts a read in one of Java's forms. A one-shot read, an exchange or a request that waits is overlap; a stream is not. */
export function readAsJava<T>(port: Port, args: readonly unknown[], prepare: () => Operation<T>): Future<T> | void {
  const { engine, reads } = port;
  return callAsJava(engine.lifecycle, args, prepare, () => {
    const isPending = engine.transport.seek
      ? reads.turns.toArray().some((turn) => 'serve' in turn)
      : !reads.turns.isEmpty;
    if (isPending || engine.requests.live > 0) throw new ReadPendingException(pendingMessage('read'));
  });
}

export function writeAsJava<T>(port: Port, args: readonly unknown[], prepare: () => Operation<T>): Future<T> | void {
  const { engine, writes } = port;
  return callAsJava(engine.lifecycle, args, prepare, () => {
    const isPending = engine.transport.seek
      ? writes.toArray().some((turn) => turn instanceof Writing)
      : !writes.isEmpty;
    if (isPending || port.feeders?.size) throw new WritePendingException(pendingMessage('write'));
  });
}

function pendingMessage(verb: string): string {
  return `Another ${verb} has not finished. Wait for it, or use ${verb}$(), which queues.`;
}

/** Another way to read and write a channel. It shares the channel's queue, buffers and closing. */
export abstract class View extends Closeable {
  readonly #port: Port;
  #readLine$: Observable<string | null> | undefined;

  /** @internal */
  constructor(port: Port) {
    super(port.engine.lifecycle);
    this.#port = port;
  }

  /** As `ByteChannel.readLine$`. */
  readLine$(options?: OperationOptions): Observable<string | null> {
    const make = (): Observable<string | null> => observe(this.#port.scope, () => readLine(this.#port), options);
    return options === undefined ? (this.#readLine$ ??= make()) : make();
  }

  /** As `ByteChannel.flush$`. */
  flush$(options?: OperationOptions): Observable<void> {
    return observe(this.#port.scope, () => flush(this.#port), options);
  }

  /** As `ByteChannel.shutdownOutput$`. */
  shutdownOutput$(options?: OperationOptions): Observable<void> {
    return observe(this.#port.scope, () => new Shutdown(this.#port), options);
  }
}
