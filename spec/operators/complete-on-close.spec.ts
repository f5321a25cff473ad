import { ClosedChannelException, completeOnClose } from 'rx-channels';
import { testChannel } from 'rx-channels/testing';
import { failure, timeline } from '../support/channels.js';

describe('completeOnClose', () => {
  it('completes a stream whose channel is closed under it', () =>
    timeline(({ scheduler, cold, expectObservable, at }) => {
      const channel = testChannel(scheduler, cold('-a', { a: 'a\n' }));
      at(3, () => channel.close());
      expectObservable(channel.lines$().pipe(completeOnClose())).toBe('-a-|');
    }));

  it.each([failure, new ClosedChannelException('It was closed before.')])('passes on %p', (error) =>
    timeline(({ cold, expectObservable }) => {
      expectObservable(cold('-a#', undefined, error).pipe(completeOnClose())).toBe('-a#', undefined, error);
    }),
  );
});
