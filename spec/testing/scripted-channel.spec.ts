import { concatMap, concatWith, ignoreElements, timer } from 'rxjs';
import { scriptedChannel } from 'rx-channels/testing';
import { marbles } from '../support/marbles.js';
import { hex } from '../support/values.js';

describe('scriptedChannel', () => {
  it('plays its steps in virtual time', () =>
    marbles(({ scheduler, expectObservable, flush }) => {
      const channel = scriptedChannel(scheduler, [
        { send: 'hello\n' },
        { expect: 'PING\r\n' },
        { wait: 30 },
        { send: 'PONG\r\n' },
        { wait: 2 },
        { end: true },
      ]);
      timer(5)
        .pipe(concatMap(() => channel.write$('PING\r\n')))
        .subscribe();
      expectObservable(channel.lines$()).toBe('a 34ms b-|', { a: 'hello', b: 'PONG' });
      expectObservable(channel.writtenText$).toBe('-----a', { a: 'PING\r\n' });
      flush();
      channel.verify();
    }));

  it.each([[['ab', 'cd']], [['abcd']], [['a', 'bc', '', 'd']]])('takes the output cut as %j, and early', (writes) =>
    marbles(({ scheduler, expectObservable, flush }) => {
      const channel = scriptedChannel(scheduler, [{ expect: 'ab' }, { wait: 3 }, { expect: 'cd' }, { send: 'ok\n' }]);
      for (const data of writes) channel.write$(data).subscribe();
      expectObservable(channel.lines$()).toBe('---a', { a: 'ok' });
      flush();
      channel.verify();
    }),
  );

  it('gives a write its result before the reply', () =>
    marbles(({ scheduler, flush }) => {
      const channel = scriptedChannel(scheduler, [{ expect: 'a' }, { send: 'b\n' }]);
      const order: unknown[] = [];
      channel.lines$().subscribe((line) => order.push(line));
      channel.write$('a').subscribe((count) => order.push(count));
      flush();
      expect(order).toEqual([1, 'b']);
    }));

  it("speaks the channel's charset", () =>
    marbles(({ scheduler, expectObservable, flush }) => {
      const channel = scriptedChannel(scheduler, [{ expect: 'é' }, { send: 'ü\n' }], { charset: 'iso-8859-1' });
      channel.write$(hex('e9')).subscribe();
      expectObservable(channel.readExactly$(1)).toBe('(a|)', { a: hex('fc') });
      flush();
      channel.verify();
    }));

  it('fails reads, after the good lines, and later writes', () =>
    marbles(({ scheduler, expectObservable, flush }) => {
      const error = new Error('Reset');
      const channel = scriptedChannel(scheduler, [{ send: 'a\n' }, { wait: 2 }, { fail: error }, { end: true }]);
      expectObservable(channel.lines$()).toBe('a-#', undefined, error);
      expectObservable(channel.write$('x'), '---^').toBe('---#', undefined, error);
      flush();
      channel.verify();
    }));

  it('is finished when the channel closes right after the last write', () =>
    marbles(({ scheduler, flush }) => {
      const channel = scriptedChannel(scheduler, [{ expect: 'QUIT' }, { end: true }]);
      channel.write$('QUIT').pipe(concatWith(channel.close$())).subscribe();
      flush();
      expect(() => channel.verify()).not.toThrow();
    }));

  it('reports a wrong write to the writer, the readers and verify()', () =>
    marbles(({ scheduler, expectObservable, flush }) => {
      const error = new Error('Step 2 of the script expected "PING\\r\\n", but "PIGS\\n" was written at frame 4.');
      const channel = scriptedChannel(scheduler, [{ wait: 1 }, { expect: 'PING\r\n' }, { send: 'PONG\r\n' }]);
      channel.write$('PI').subscribe();
      expectObservable(channel.write$('GS\n'), '----^').toBe('----#', undefined, error);
      expectObservable(channel.lines$()).toBe('----#', undefined, error);
      flush();
      expect(() => channel.verify()).toThrow(error);
    }));

  it.each([
    [[{ expect: 'a' }], 'ab', 'The script expected no more writes, but "b" was written at frame 7.'],
    [[{ expect: hex('01 02') }], hex('01 03'), 'expected <01 02>, but <01 03> was written at frame 7.'],
    [[{ expect: 'a' }], hex('ff'), 'expected "a", but <ff> was written at frame 7.'],
    [[{ expect: 'abc' }], 'ab', 'Step 1 of the script expected "abc", but only "ab" was written by frame 7.'],
    [[{ expect: 'a' }, { expect: 'b' }], 'a', 'Step 2 of the script expected "b", but nothing was written by frame 7.'],
    [[{ expect: 'a' }, { wait: 50 }, { send: 'b' }], 'a', 'Step 2 of the script, a wait, had not ended by frame'],
  ])('fails verify() for %j after %j and a close', (steps, data, message) =>
    marbles(({ scheduler, flush }) => {
      const channel = scriptedChannel(scheduler, steps);
      timer(7)
        .pipe(ignoreElements(), concatWith(channel.write$(data), channel.close$()))
        .subscribe({ error() {} });
      flush();
      expect(() => channel.verify()).toThrow(message);
    }),
  );

  it.each([
    ['bytes', [{ expect: 'go' }, { expect: hex('01 02 03 04') }], ['go', hex('01'), hex('02 09 04')], 2],
    ['a long text', [{ expect: `${'é'.repeat(30)}abc` }], ['é'.repeat(30), 'abd'], 62],
  ])('says where in a step of %s the writes went wrong', (_, steps, writes, offset) =>
    marbles(({ scheduler, flush }) => {
      const channel = scriptedChannel(scheduler, steps);
      for (const data of writes) channel.write$(data).subscribe({ error() {} });
      flush();
      expect(() => channel.verify()).toThrow(`written at frame 0. They first differ at byte offset ${offset}.`);
    }),
  );

  it.each([
    ['PING', 'steps must be an array'],
    [[{ expects: 'a' }], 'Step 1 of the script must be one of'],
    [[{ expects: 'a' }], 'not { expects }.'],
    [[{ wait: 1 }, { expect: 'a', send: 'b' }], 'Step 2 of the script must be one of'],
    [[{ expect: 7 }], 'Step 1 of the script must be one of'],
    [[null], 'Step 1 of the script must be one of'],
    [[{ wait: -1 }], 'The wait of step 1 must be a time'],
    [[{ end: true }, { send: 'a' }], 'the input is over'],
  ])('refuses the script %j', (steps, message) =>
    marbles(({ scheduler }) => expect(() => scriptedChannel(scheduler, steps as never)).toThrow(message)),
  );
});
