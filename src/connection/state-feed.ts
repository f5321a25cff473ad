import { Observable, type Subscriber } from 'rxjs';
import type { Dispatcher } from '../operation/dispatcher.js';
import type { ConnectionState } from './interfaces.js';

/** A connection's state. Changes are delivered through the dispatcher, so no subscriber runs in the middle of one. */
export class StateFeed {
  readonly state$ = new Observable<ConnectionState>((subscriber) => {
    this.#subscribers.add(subscriber);
    subscriber.add(() => this.#subscribers.delete(subscriber));
    deliver(this.#state, subscriber);
  });
  readonly #dispatcher: Dispatcher;
  readonly #subscribers = new Set<Subscriber<ConnectionState>>();
  #state: ConnectionState = { status: 'idle' };

  constructor(dispatcher: Dispatcher) {
    this.#dispatcher = dispatcher;
  }

  get status(): ConnectionState['status'] {
    return this.#state.status;
  }

  set(status: ConnectionState['status'], error?: Error): void {
    const state = (this.#state = error === undefined ? { status } : { status, error });
    for (const subscriber of this.#subscribers) this.#dispatcher.post({ run: () => deliver(state, subscriber) });
  }
}

function deliver(state: ConnectionState, subscriber: Subscriber<ConnectionState>): void {
  subscriber.next(state);
  if (state.status === 'closed') subscriber.complete();
}
