import { catchError, NEVER, of } from 'rxjs';
import { testChannel } from 'rx-channels/testing';
import { marbles } from '../support/marbles.js';
import { bytes, hex } from '../support/values.js';

describe('testChannel', () => {
  it('reads strings and bytes at their frames, and takes completion for the end', () =>
    marbles(({ scheduler, cold, expectObservable }) => {
      const channel = testChannel(scheduler, cold('-a-b-|', { a: 'one\nt', b: bytes('wo\nthree') }));
      expectObservable(channel.lines$()).toBe('-a-b-(c|)', { a: 'one', b: 'two', c: 'three' });
    }));

  it('takes an error for a failure of the transport', () =>
    marbles(({ scheduler, cold, expectObservable }) => {
      const error = new Error('Reset');
      const channel = testChannel(scheduler, cold('-a-#', { a: 'a\n' }, error));
      expectObservable(channel.lines$()).toBe('-a-#', undefined, error);
    }));

  it('adds the replies of onWrite to the input, and ends only after them', () =>
    marbles(({ scheduler, cold, expectObservable }) => {
      const channel = testChannel(scheduler, cold<string>('-|'), {
        onWrite: (text) => cold('---a|', { a: text.toUpperCase() }),
      });
      channel.writeLine$('ping').subscribe();
      expectObservable(channel.lines$()).toBe('---a|', { a: 'PING' });
    }));

  it.each(['PONG\n', bytes('PONG\n')])('fails the write if onWrite replies with a bare chunk', (reply) =>
    marbles(({ scheduler, expectObservable }) => {
      const channel = testChannel(scheduler, NEVER, { onWrite: () => reply as never });
      const message$ = channel.writeLine$('PING').pipe(catchError(({ message }: Error) => of(message)));
      expectObservable(message$).toBe('(m|)', { m: expect.stringContaining('of(reply)') });
    }),
  );

  it('replays its writes, keeps a cut character whole, and completes at the end of the output', () =>
    marbles(({ scheduler, expectObservable }) => {
      const channel = testChannel(scheduler, NEVER);
      const [a, b] = [hex('61 e4 b8'), hex('ad')];
      channel.write$(a).subscribe();
      expectObservable(channel.write$(b), '---^').toBe('---(n|)', { n: 1 });
      expectObservable(channel.shutdownOutput$(), '-----^').toBe('-----(u|)', { u: undefined });
      expectObservable(channel.written$, '-^').toBe('-a-b-|', { a, b });
      expectObservable(channel.writtenText$).toBe('a--b-|', { a: 'a', b: '中' });
    }));

  it('unsubscribes from its input when it is closed', () =>
    marbles(({ scheduler, cold, expectSubscriptions }) => {
      const input$ = cold<string>('-');
      const channel = testChannel(scheduler, input$);
      scheduler.schedule(() => void channel.close(), 3);
      expectSubscriptions(input$.subscriptions).toBe('^--!');
    }));

  it('says what is wrong with its arguments', () =>
    marbles(({ scheduler }) => {
      expect(() => testChannel(of('a') as never, NEVER)).toThrow('scheduler must be a scheduler');
      expect(() => testChannel(scheduler, 'a' as never)).toThrow('input$ must be an Observable');
      expect(() => testChannel(scheduler, NEVER, { onWrite: 'a' as never })).toThrow('onWrite must be a function');
    }));
});
