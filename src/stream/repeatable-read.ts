import { Observable, type Subscriber } from 'rxjs';
import { isItem, type Reader } from '../buffer/reader.js';
import { type OperationOptions, subscribe } from '../operation/operation.js';
import { currentZone } from '../operation/zone.js';
import type { ReadContext } from './read-context.js';
import { ReadOperation } from './read-operation.js';

/**
 * The `$` form of a one-shot read of lines or chunks. Their readers run none of the user's code, so nothing can happen
 * between taking an item and delivering it.
 *
 * A loop such as `readLine$().pipe(repeat())` subscribes again while an item is being delivered, and the next item is
 * usually in the buffer. Making, queueing and ending an operation would be half of its work. So if nothing else is in
 * flight, such a subscription is postponed, and gets its item when that delivery returns. It becomes an operation only
 * if it must wait, or if anything looks at the scope or the read queue first. No program can tell the difference.
 */
export function observeRead<T>(
  context: ReadContext,
  reader: Reader<T>,
  atEnd: T,
  options: OperationOptions | undefined,
): Observable<T> {
  const { scope, readLoop, reads } = context;
  let mayPostpone = false;
  let postponed: Subscriber<T> | undefined;

  /** @param isChecked Whether the context was found readable at subscription. */
  function start(subscriber: Subscriber<T>, isChecked: boolean): void {
    subscribe(scope, () => new ReadOperation(context, reader, atEnd, isChecked, deliver), subscriber, options);
  }

  function startPostponed(): void {
    const subscriber = postponed!;
    postponed = undefined;
    if (!subscriber.closed) start(subscriber, true);
  }

  function deliver(operation: ReadOperation<T>, item: T): void {
    // Only an operation has a timeout or a signal, and remembers its subscriber's zone.
    mayPostpone = options === undefined && !currentZone();
    try {
      operation.deliverResult(item);
      while (postponed && serve(postponed));
    } finally {
      mayPostpone = false;
      scope.startPostponed();
    }
  }

  function serve(subscriber: Subscriber<T>): boolean {
    if (subscriber.closed || scope.dispatcher.hasTasks || !readLoop.mayPoll(reads)) return false;
    const item = reader.take(true);
    if (!isItem(item)) return false;
    postponed = undefined;
    scope.postpone(undefined);
    subscriber.next(item);
    subscriber.complete();
    return true;
  }

  return new Observable<T>((subscriber) => {
    if (!mayPostpone || !scope.isIdle || !acceptsReads(context)) return start(subscriber, false);
    postponed = subscriber;
    scope.postpone(startPostponed);
  });
}

/** Whether a read that started now would be queued, rather than fail. */
function acceptsReads(context: ReadContext): boolean {
  try {
    context.checkReadable();
    return context.scope.isOpen;
  } catch {
    return false;
  }
}
