import { Observable, type SchedulerLike } from 'rxjs';
import type { ByteChannel } from '../channel/byte-channel.js';
import { badArgument } from '../errors/checks.js';
import { IllegalStateException } from '../errors/state.js';

/**
 * Stands in for an opener such as `connect$`. Each subscription gets the next of `attempts`, in the same frame: a channel,
 * which it emits, or an error, with which it fails. Give a function to make a channel only when it is opened, so that
 * the time of its script counts from then.
 *
 * A subscription after the last attempt fails with `IllegalStateException`.
 */
export function testOpener<C extends ByteChannel = ByteChannel>(
  scheduler: SchedulerLike,
  attempts: readonly (C | Error | (() => C))[],
): Observable<C> {
  if (typeof scheduler?.schedule !== 'function') throw badArgument('scheduler', scheduler, 'a scheduler');
  const given: unknown = attempts;
  if (!Array.isArray(given)) throw badArgument('attempts', attempts, 'an array');
  const all = attempts.map((attempt, index) => {
    if (typeof attempt === 'function' || isChannel(attempt) || typeof attempt?.message === 'string') return attempt;
    throw badArgument(`Attempt ${index + 1}`, attempt, 'a channel, an error, or a function that makes a channel');
  });
  let count = 0;

  const openNext = (): C => {
    const attempt = all.at(count++);
    if (typeof attempt === 'function') return attempt();
    if (isChannel<C>(attempt)) return attempt;
    throw attempt ?? new IllegalStateException(`This is attempt ${count}, but testOpener was given ${all.length}.`);
  };

  return new Observable<C>((subscriber) =>
    scheduler.schedule(() => {
      try {
        subscriber.next(openNext());
        subscriber.complete();
      } catch (error) {
        subscriber.error(error);
      }
    }),
  );
}

/** `instanceof Error` cannot tell the two apart, since it is false for Node's own errors under Jest. */
function isChannel<C extends ByteChannel>(attempt: C | Error | undefined): attempt is C {
  return typeof (attempt as C | undefined)?.read$ === 'function';
}
