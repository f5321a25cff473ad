import { badArgument } from '../errors/checks.js';

/** Is told how an operation ended. One of the two methods is called, once. */
export interface CompletionHandler<V, A = void> {
  completed(result: V, attachment: A): void;
  failed(error: Error, attachment: A): void;
}

export function checkHandler<V, A>(handler: CompletionHandler<V, A>): void {
  if (typeof handler?.completed === 'function' && typeof handler.failed === 'function') return;
  throw badArgument('handler', handler, 'an object with completed() and failed()');
}

/** Calls foreign code that takes a handler. Exactly one outcome gets through, even if it throws or answers twice. */
export function attempt<V>(
  start: (handler: CompletionHandler<V>) => void,
  completed: (result: V) => void,
  failed: (error: Error) => void,
): void {
  let isAnswered = false;
  const handler: CompletionHandler<V> = {
    completed(result) {
      if (isAnswered) return;
      isAnswered = true;
      completed(result);
    },
    failed(error) {
      if (isAnswered) return;
      isAnswered = true;
      failed(error);
    },
  };
  try {
    start(handler);
  } catch (error) {
    handler.failed(error as Error);
  }
}

/** Tells `handler` how a platform's promise ends. */
export function settle<V>(promise: PromiseLike<V>, handler: CompletionHandler<V>): void {
  promise.then(
    (result) => handler.completed(result),
    (error: Error) => handler.failed(error),
  );
}
