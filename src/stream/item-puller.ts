import type { Unsubscribable } from 'rxjs';
import type { Taken } from '../buffer/reader.js';
import type { Sink } from '../operation/operation.js';
import type { Pausable } from './gated-streams.js';

/**
 * Gives one item for each request. `pullMap` and `for await` are written against this. `PullSubscription` implements it
 * for a channel's stream, and `Gate` for any Observable.
 */
export interface ItemPuller<T> extends Unsubscribable, Pick<Pausable, 'pausesAlone'> {
  /** `sink` gets the requested items. It may get the end or an error without a request. */
  start(sink: Sink<T>): void;
  /** Asks for one item. Asking again before it has come does nothing. */
  request(): void;
  /** Takes back the request, if one is open. */
  withdraw(): void;
  /** The fast path: takes an item at once if that is possible. Otherwise it returns `NEED_MORE`, even at the end. */
  poll?(): Taken<T>;
  /** Stops the source, and gives `error` to the sink. */
  fail(error: unknown): void;
}
