import type { Reader } from '../buffer/reader.js';
import type { Waker } from '../operation/linked-queue.js';
import type { Scope } from '../operation/scope.js';
import { ReadLoop, type Upstream } from './read-loop.js';
import { ReadQueue } from './read-queue.js';

/** All that a read needs: the scope that it belongs to, the queue that it waits in, and the loop that serves the queue. */
export class ReadContext {
  readonly scope: Scope;
  readonly readLoop: ReadLoop;
  readonly #reads: ReadQueue;

  /** The new queue becomes the one that `readLoop` serves. */
  constructor(scope: Scope, readLoop: ReadLoop, waker: Waker, outer?: ReadQueue) {
    this.scope = scope;
    this.readLoop = readLoop;
    this.#reads = new ReadQueue(readLoop, waker, outer);
    readLoop.activate(this.#reads);
  }

  /** The queue, with every read that has been subscribed to. */
  get reads(): ReadQueue {
    this.scope.startPostponed();
    return this.#reads;
  }

  /** Throws if reading is not possible in the present state. A closed channel passes: the operation reports that. */
  checkReadable(): void {
    if (this.scope.isOpen) this.readLoop.upstream.check?.();
  }
}

/** A context for something that is read but is no byte channel, such as a server's connections. */
export function readContextOf(scope: Scope, upstream: Upstream): ReadContext {
  const readLoop = new ReadLoop(scope.dispatcher, upstream);
  return new ReadContext(scope, readLoop, readLoop);
}

/** What one subscription to a stream reads from. */
export interface StreamSource<T> {
  readonly context: ReadContext;
  readonly reader: Reader<T>;
  /** Skips `checkReadable`. Datagrams, for one, are received without a connection. */
  readonly isAlwaysReady?: true;
  /** Called when the subscription ends. */
  readonly release?: () => void;
}
