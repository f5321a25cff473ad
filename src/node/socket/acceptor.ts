import { NEED_MORE, type Reader, type Taken } from '../../buffer/reader.js';
import { NotYetBoundException } from '../../errors/network.js';
import type { Scope } from '../../operation/scope.js';
import { type ReadContext, readContextOf } from '../../stream/read-context.js';
import type { Upstream } from '../../stream/read-loop.js';
import type { Connection } from './net.js';

/** The connections that have come and have not been accepted. They are read like any other input. */
export class Acceptor<C> implements Upstream, Reader<C> {
  readonly context: ReadContext;
  /** A Set keeps its order, and lets go of a socket that dies while it waits. */
  readonly #waiting = new Set<Connection>();
  readonly #limit: number;
  readonly #adopt: (connection: Connection) => C;
  readonly #onChange: () => void;
  #failure: Error | undefined;
  #isBound = false;

  /** @param onChange Called when `isReady` may have become true. */
  constructor(scope: Scope, limit: number, adopt: (connection: Connection) => C, onChange: () => void) {
    this.context = readContextOf(scope, this);
    this.#limit = limit;
    this.#adopt = adopt;
    this.#onChange = onChange;
  }

  get isSuspended(): boolean {
    return !this.context.scope.isOpen;
  }

  /** Whether there is a connection or a failure that nobody is waiting for. */
  get isReady(): boolean {
    return !this.context.reads.next && (this.#waiting.size > 0 || this.#failure !== undefined);
  }

  markBound(): void {
    this.#isBound = true;
  }

  /** Node accepts whether or not anybody asks, and cannot be paused. So a connection beyond the limit is dropped. */
  add(connection: Connection): void {
    if (this.#waiting.size >= this.#limit || this.isSuspended) return void connection.socket.destroy();
    connection.socket.on('error', this.#forget);
    this.#waiting.add(connection);
    this.#wake();
  }

  /** Reported once, after the connections that came before it. */
  fail(error: Error): void {
    this.#failure = error;
    this.#wake();
  }

  take(deferErrors: boolean): Taken<C> {
    const [connection] = this.#waiting;
    if (!connection) return NEED_MORE;
    this.#waiting.delete(connection);
    connection.socket.off('error', this.#forget);
    try {
      return this.#adopt(connection);
    } catch (error) {
      if (!deferErrors) throw error;
      this.fail(error as Error);
      return NEED_MORE;
    }
  }

  /** Takes a connection without queueing. */
  takeNow(): C | null {
    this.check();
    if (!this.isReady) return null;
    if (this.#waiting.size === 0) this.fetch();
    return this.take(false) as C;
  }

  check(): void {
    if (!this.#isBound) throw new NotYetBoundException('The server is not bound. Use bind$() first.');
  }

  fetch(): void {
    const failure = this.#failure;
    this.#failure = undefined;
    if (failure) throw failure;
  }

  onIdle(): void {
    this.#onChange();
  }

  dropAll(): void {
    for (const { socket } of this.#waiting) socket.destroy();
    this.#waiting.clear();
  }

  #wake(): void {
    this.context.readLoop.wake();
    this.#onChange();
  }

  readonly #forget = (): void => {
    for (const connection of this.#waiting) if (connection.socket.destroyed) this.#waiting.delete(connection);
  };
}
