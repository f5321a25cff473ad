import { catchError, EMPTY, type MonoTypeOperatorFunction } from 'rxjs';
import { AsynchronousCloseException } from '../errors/io.js';

/**
 * Completes instead of failing when the channel is closed under the source, by `close`, `abort` or an interrupt.
 * An operation that begins on a closed channel still fails.
 */
export function completeOnClose<T>(): MonoTypeOperatorFunction<T> {
  return catchError((error: unknown) => {
    if (error instanceof AsynchronousCloseException) return EMPTY;
    throw error;
  });
}
