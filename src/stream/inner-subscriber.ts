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
  const subscriber = new InnerSubscriber(parent, destination, onComplete);
  if (parent.closed) subscriber.unsubscribe();
  // RxJS 6 returns a subscription of its own.
  subscriber.add(source.subscribe(subscriber));
  // Many sources have ended by now, and joining and leaving the parent would be a third of their cost.
  if (!subscriber.closed) parent.add(subscriber);
  return subscriber;
}

/**
 * RxJS wraps a plain observer in two more calls for each value, but takes one that is a `Subscription` as it is.
 * An Observable of RxJS 6 calls it through `Object.create`, which is why it has no `#` members and ends through `self`.
 */
class InnerSubscriber<T> extends Subscription implements Observer<T> {
  private readonly self = this;
  private readonly parent: Subscription;
  private readonly destination: Destination<T>;
  private readonly onComplete: () => void;
  private hasEnded = false;

  constructor(parent: Subscription, destination: Destination<T>, onComplete: () => void) {
    super();
    this.parent = parent;
    this.destination = destination;
    this.onComplete = onComplete;
  }

  next(value: T): void {
    if (this.isListening()) this.destination.next(value);
    if (this.parent.closed) this.self.unsubscribe();
  }

  error(error: unknown): void {
    this.self.end(() => this.destination.error(error));
  }

  complete(): void {
    this.self.end(this.onComplete);
  }

  override unsubscribe(): void {
    this.hasEnded = true;
    super.unsubscribe();
  }

  private isListening(): boolean {
    return !this.hasEnded && !this.parent.closed;
  }

  private end(notify: () => void): void {
    if (!this.isListening()) return;
    this.hasEnded = true;
    try {
      notify();
    } finally {
      this.unsubscribe();
    }
  }
}
