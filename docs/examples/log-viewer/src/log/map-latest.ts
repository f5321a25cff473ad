import { concatMap, defer, filter, type ObservableInput, type OperatorFunction } from 'rxjs';

/**
 * Runs one projection at a time, and then another for the latest value that came meanwhile. A log that grows changes in
 * every frame: `switchMap` would cancel each read before its end, and `concatMap` would fall ever further behind.
 */
export function mapLatest<T, R>(project: (value: T) => ObservableInput<R>): OperatorFunction<T, R> {
  return (source$) =>
    defer(() => {
      let latest: T;
      let isWaiting = false;
      const takeTurn = (value: T): boolean => {
        latest = value;
        if (isWaiting) return false;
        isWaiting = true;
        return true;
      };
      const run = (): ObservableInput<R> => {
        isWaiting = false;
        return project(latest);
      };
      return source$.pipe(filter(takeTurn), concatMap(run));
    });
}
