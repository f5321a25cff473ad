import { type Observable, type Observer, Subscription } from 'rxjs';

/** A stream finds its gate through this: it has the gate, or a `destination` of its own that leads to one. */
type Destination<T> = Pick<Observer<T>, 'next' | 'error'>;

/**
 * Passes the values and the error of `source` on for as long as `parent` lasts, and calls `onComplete` in place of its
 * completion. Unlike `parent.add(source.subscribe(…))`, this can stop a source that is still emitting inside
 * `subscribe()`.
 */
export function subscribeInner<T>(
  source: Observable<T>,
  parent: Subscription,
  destination: Destination<T>,
  onComplete: () => void,
): Subscription {
  const subscriber = new InnerSubscriber(destination, onComplete);
  parent.add(subscriber);
  // RxJS 6 returns a subscription of its own.
  subscriber.add(source.subscribe(subscriber));
  return subscriber;
}

/**
 * RxJS wraps a plain observer in two more calls for each value, but takes one that is a `Subscription` as it is.
 * An Observable of RxJS 6 calls it through `Object.create`, which is why it has no `#` members and binds its endings.
 */
class InnerSubscriber<T> extends Subscription implements Observer<T> {
  readonly error: (error: unknown) => void;
  readonly complete: () => void;
  private readonly destination: Destination<T>;
  private hasEnded = false;

  constructor(destination: Destination<T>, onComplete: () => void) {
    super();
    this.destination = destination;
    this.error = (error) => this.end(() => destination.error(error));
    this.complete = () => this.end(onComplete);
  }

  next(value: T): void {
    if (!this.hasEnded) this.destination.next(value);
  }

  override unsubscribe(): void {
    this.hasEnded = true;
    super.unsubscribe();
  }

  private end(notify: () => void): void {
    if (this.hasEnded) return;
    this.hasEnded = true;
    try {
      notify();
    } finally {
      this.unsubscribe();
    }
  }
}
