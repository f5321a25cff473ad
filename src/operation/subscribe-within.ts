import { Observable, type Observer, type Subscription } from 'rxjs';

/**
 * Subscribes to `source` for as long as `parent` lasts. Unlike `parent.add(source.subscribe(observer))`, this can stop
 * a source that is still emitting inside `subscribe()`. Unlike `takeUntil`, it adds no step to each item's way.
 */
export function subscribeWithin<T>(
  parent: Subscription,
  source: Observable<T>,
  observer: Partial<Observer<T>>,
): Subscription {
  return new Observable<T>((subscriber) => {
    parent.add(subscriber);
    source.subscribe(subscriber);
  }).subscribe(observer);
}
