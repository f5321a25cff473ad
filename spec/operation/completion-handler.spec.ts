import { type CompletionHandler, fromCompletionHandler, toCompletionHandler } from 'rx-channels';
import { EMPTY, of, repeat, Subject, throwError } from 'rxjs';
import { failure, timeline } from '../support/channels.js';
import { named } from '../support/marbles.js';
import { all, errorOf } from '../support/values.js';

describe('fromCompletionHandler', () => {
  it('starts once for each subscription', async () => {
    let starts = 0;
    const result$ = fromCompletionHandler<number>((handler) => handler.completed(++starts));
    expect([starts, await all(result$.pipe(repeat(2)))]).toEqual([0, [1, 2]]);
  });

  it('gives the first answer, when it comes', () =>
    timeline(({ expectObservable, at }) => {
      const completing = (handler: CompletionHandler<string>) =>
        at(2, () => (handler.completed('a'), handler.failed(failure)));
      const failing = (handler: CompletionHandler<string>) =>
        at(2, () => (handler.failed(failure), handler.completed('a')));
      expectObservable(fromCompletionHandler(completing)).toBe('--(a|)');
      expectObservable(fromCompletionHandler(failing)).toBe('--#', {}, failure);
    }));

  it('fails with what `start` throws', async () => {
    const start = () => {
      throw failure;
    };
    expect(await errorOf(fromCompletionHandler(start))).toBe(failure);
  });
});

describe('toCompletionHandler', () => {
  const listener = () => {
    const calls: unknown[] = [];
    const completed = (...args: unknown[]) => calls.push(['completed', ...args]);
    return { calls, completed, failed: (...args: unknown[]) => calls.push(['failed', ...args]) };
  };

  it.each([
    ['the last value', of(1, 2), ['completed', 2, 'attached']],
    ['an error', throwError(() => failure), ['failed', failure, 'attached']],
    ['the lack of a value', EMPTY, ['failed', named('IllegalStateException'), 'attached']],
  ])('tells of %s once, with the attachment', (_, source$, call) => {
    const handler = listener();
    toCompletionHandler(source$, 'attached', handler);
    expect(handler.calls).toEqual([call]);
  });

  it('tells nothing after it is unsubscribed', () => {
    const [source, handler] = [new Subject<number>(), listener()];
    toCompletionHandler(source, null, handler).unsubscribe();
    expect([source.observed, handler.calls]).toEqual([false, []]);
  });

  it('throws without a handler', () => {
    expect(() => toCompletionHandler(of(1), null, null!)).toThrow(named('NullPointerException'));
  });
});
