import { concatMap, NEVER, of, retry, timer } from 'rxjs';
import { scriptedChannel, testChannel, testOpener } from 'rx-channels/testing';
import { marbles } from '../support/marbles.js';
import { bytes, hex } from '../support/values.js';

const ignore = { error() {} };

describe('an expect step with a RegExp or a function', () => {
  it('is tried on all that was written since the last expect, and takes it', () =>
    marbles(({ scheduler, expectObservable, flush }) => {
      const seen: unknown[] = [];
      const channel = scriptedChannel(scheduler, [
        { expect: 'ID ' },
        { expect: /^\d+\n$/g },
        { send: 'a\n' },
        { expect: (text, data) => seen.push([text, data]) === 2 },
        { send: 'b\n' },
      ]);
      for (const [frame, data] of ['ID 4', '2\n', hex('c3'), hex('a9')].entries()) {
        scheduler.schedule(() => channel.write$(data).subscribe(), frame);
      }
      expectObservable(channel.lines$()).toBe('-a-b');
      flush();
      channel.verify();
      expect(seen.at(-1)).toEqual(['é', hex('c3a9')]);
    }));

  it('says what was written if it never passes', () =>
    marbles(({ scheduler, flush }) => {
      const channel = scriptedChannel(scheduler, [{ expect: /^PING/ }]);
      channel.write$('PONG').subscribe();
      flush();
      expect(() => channel.verify()).toThrow('expected a match of /^PING/, but "PONG" was written by frame 0.');
    }));

  it('fails the write if the function throws', () =>
    marbles(({ scheduler, flush }) => {
      const channel = scriptedChannel(scheduler, [{ expect: (text) => JSON.parse(text) === 1 }]);
      const errors: Error[] = [];
      channel.write$('{').subscribe({ error: (error: Error) => errors.push(error) });
      flush();
      expect(errors[0].message).toContain('but "{" was written at frame 0. The function threw:');
      expect(() => channel.verify()).toThrow(errors[0]);
    }));
});

describe('a stall step', () => {
  it('takes no write for that long', () =>
    marbles(({ scheduler, expectObservable, flush }) => {
      const channel = scriptedChannel(scheduler, [{ expect: 'a' }, { stall: 2 }, { stall: 3 }, { expect: 'b' }]);
      expectObservable(channel.write$('a')).toBe('(n|)', { n: 1 });
      expectObservable(channel.write$('b')).toBe('-----(n|)', { n: 1 });
      expectObservable(channel.writtenText$).toBe('a----b');
      flush();
      channel.verify();
    }));

  it('fails a write that is wrong once it is taken', () =>
    marbles(({ scheduler, expectObservable }) => {
      const channel = scriptedChannel(scheduler, [{ stall: 2 }, { expect: 'a' }]);
      const error = new Error('Step 2 of the script expected "a", but "b" was written at frame 2.');
      expectObservable(channel.write$('b')).toBe('--#', undefined, error);
    }));

  it('never takes a write that was aborted', () =>
    marbles(({ scheduler, expectObservable }) => {
      const channel = scriptedChannel(scheduler, [{ stall: 5 }]);
      channel.write$('a').subscribe(ignore);
      scheduler.schedule(() => channel.abort(), 2);
      expectObservable(channel.writtenText$).toBe('--|');
    }));
});

describe('an expectEnd step', () => {
  it('waits for the end of the output', () =>
    marbles(({ scheduler, expectObservable, flush }) => {
      const channel = scriptedChannel(scheduler, [{ expectEnd: true }, { send: 'a\n' }, { wait: 1 }, { end: true }]);
      timer(3)
        .pipe(concatMap(() => channel.shutdownOutput$()))
        .subscribe();
      expectObservable(channel.lines$()).toBe('---a|');
      expect(() => channel.verify()).toThrow('expected the end of the output, but no end was written by frame 0.');
      flush();
      channel.verify();
    }));

  it('is met by a close, and not by a write', () =>
    marbles(({ scheduler, flush }) => {
      const [closed, written] = [0, 1].map(() => scriptedChannel(scheduler, [{ expectEnd: true }]));
      closed.close$().subscribe();
      written.write$('a').subscribe(ignore);
      flush();
      closed.verify();
      expect(() => written.verify()).toThrow('expected the end of the output, but "a" was written');
      expect(() => scriptedChannel(scheduler, [{ expectEnd: true }, { expect: 'a' }])).toThrow('the output is over');
    }));
});

describe('the option messages', () => {
  it('keeps each chunk and each write whole', () =>
    marbles(({ scheduler, flush }) => {
      const sizes = [1, 0, 70_000, 2];
      const [read, written]: number[][] = [[], []];
      const channel = testChannel(scheduler, NEVER, {
        messages: true,
        onWrite: (_text, data) => (written.push(data.length), of(data)),
      });
      for (const size of sizes) channel.write$(new Uint8Array(size)).subscribe();
      channel.chunks$().subscribe((message) => read.push(message.length));
      flush();
      expect([read, written]).toEqual([sizes, sizes]);
    }));

  it.each(['a', 'abc'])('makes a script refuse %j for the message "ab"', (message) =>
    marbles(({ scheduler, expectObservable, flush }) => {
      const channel = scriptedChannel(scheduler, [{ send: 'x' }, { expect: 'ab' }, { expect: 'c' }], {
        messages: true,
      });
      expectObservable(channel.read$()).toBe('(x|)', { x: bytes('x') });
      scheduler.schedule(() => channel.write$(message).subscribe(ignore), 1);
      flush();
      expect(() => channel.verify()).toThrow(`expected "ab", but "${message}" was written`);
    }),
  );
});

describe('testOpener', () => {
  it('gives each subscription the next attempt', () =>
    marbles(({ scheduler, cold, expectObservable }) => {
      const open$ = testOpener(scheduler, [
        new Error('Refused'),
        () => scriptedChannel(scheduler, [{ wait: 1 }, { send: 'a\n' }, { wait: 1 }, { fail: new Error('Reset') }]),
        testChannel(scheduler, cold('b|', { b: 'b\n' })),
      ]);
      const lines$ = open$.pipe(
        concatMap((channel) => channel.lines$()),
        retry({ delay: 2 }),
      );
      expectObservable(lines$).toBe('---a--(b|)');
    }));

  it('fails once its attempts are used up, and spends none on a subscription that is cancelled', () =>
    marbles(({ scheduler, flush }) => {
      const open$ = testOpener(scheduler, [new Error('Refused')]);
      const messages: string[] = [];
      open$.subscribe().unsubscribe();
      for (let i = 0; i < 2; i++) open$.subscribe({ error: (error: Error) => messages.push(error.message) });
      flush();
      expect(messages).toEqual(['Refused', 'This is attempt 2, but testOpener was given 1.']);
      expect(() => testOpener(scheduler, [NEVER as never])).toThrow('Attempt 1 must be a channel');
    }));
});
