import { Observable, type Observer } from 'rxjs';
import type { Dispatcher } from '../operation/dispatcher.js';
import { inCurrentZone } from '../operation/zone.js';
import type { ConnectionState } from './interfaces.js';

/** A connection's state. Changes are delivered through the dispatcher, so no subscriber runs in the middle of one. */
export class StateFeed {
  readonly state$ = new Observable<ConnectionState>((subscriber) => {
    const observer = inCurrentZone(subscriber);
    this.#observers.add(observer);
    subscriber.add(() => this.#observers.delete(observer));
    deliver(this.#state, observer);
  });
  readonly #dispatcher: Dispatcher;
  readonly #observers = new Set<Observer<ConnectionState>>();
  #state: ConnectionState = { status: 'idle' };

  constructor(dispatcher: Dispatcher) {
    this.#dispatcher = dispatcher;
  }

  get status(): ConnectionState['status'] {
    return this.#state.status;
  }

  set(status: ConnectionState['status'], error?: Error): void {
    const state = (this.#state = error === undefined ? { status } : { status, error });
    for (const observer of this.#observers) this.#dispatcher.post({ run: () => deliver(state, observer) });
  }
}

function deliver(state: ConnectionState, observer: Observer<ConnectionState>): void {
  observer.next(state);
  if (state.status === 'closed') observer.complete();
}
