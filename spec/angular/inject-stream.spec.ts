/** @jest-environment jsdom */
import { frame, settle } from './harness.js';
import { ApplicationRef, provideZonelessChangeDetection, type Signal, signal } from '@angular/core';
import { TestBed } from '@angular/core/testing';
import { injectStream, type StreamOptions, type StreamRef } from 'rx-channels/angular';
import { defer, EMPTY, filter, map, NEVER, type Observable, of, range, Subject, throwError } from 'rxjs';
import { manualChannel } from '../support/manual-transport.js';

beforeEach(() => TestBed.configureTestingModule({ providers: [provideZonelessChangeDetection()] }));

function start<R>(inject: () => R) {
  const ref = TestBed.runInInjectionContext(inject);
  TestBed.tick();
  return ref;
}
const JOIN = { initial: '', reduce: (text: string, piece: string) => text + piece };
const join = (source: () => Observable<string> | null, options?: StreamOptions) =>
  start(() => injectStream(source, { ...JOIN, ...options }));
const stateOf = ({ status, value }: StreamRef<unknown>) => `${status()}: ${value()}`;

describe('injectStream', () => {
  it('is open from the first item, reduces every item, and changes once a frame', async () => {
    const pieces = new Subject<string>();
    const reply = join(() => pieces);
    expect(stateOf(reply)).toBe('opening: ');
    for (const piece of 'abc') pieces.next(piece);
    expect(stateOf(reply)).toBe('open: ');
    await frame();
    expect(stateOf(reply)).toBe('open: abc');
    await TestBed.inject(ApplicationRef).whenStable();
    pieces.next('d');
    pieces.complete();
    expect(stateOf(reply)).toBe('closed: abcd');
  });

  it('has the latest item without reduce', async () => {
    const items = new Subject<number>();
    const bare: Signal<number | undefined> = start(() => injectStream(() => items)).value;
    const withInitial: Signal<number | null> = start(() => injectStream(() => items, { initial: null })).value;
    expect([bare(), withInitial()]).toEqual([undefined, null]);
    items.next(1);
    items.next(2);
    await frame();
    expect([bare(), withInitial()]).toEqual([2, 2]);
  });

  it('has all that was reduced after an error, with no frame, and starts afresh on reopen()', () => {
    const [first, lost] = [new Subject<string>(), new Error('lost')];
    const sources = [first, NEVER];
    const reply = join(() => sources.shift()!);
    first.next('a');
    first.error(lost);
    reply.stop();
    expect([stateOf(reply), reply.error()]).toEqual(['error: a', lost]);
    reply.reopen();
    TestBed.tick();
    expect([stateOf(reply), reply.error()]).toEqual(['opening: ', undefined]);
  });

  it('unsubscribes at stop(), keeps the value, and still follows its signals', async () => {
    const [question, pieces] = [signal(1), new Subject<string>()];
    const reply = join(() => (question(), pieces));
    pieces.next('a');
    reply.stop();
    expect([stateOf(reply), pieces.observed]).toEqual(['closed: a', false]);
    question.set(2);
    TestBed.tick();
    pieces.next('b');
    await frame();
    expect(stateOf(reply)).toBe('open: b');
  });

  it('can be stopped by reduce, in an endless synchronous source', () => {
    const reduce = (sum: number, item: number) => (item === 3 && total.stop(), sum + item);
    const total: StreamRef<number> = TestBed.runInInjectionContext(() =>
      injectStream(() => range(1, Infinity), { initial: 0, reduce }),
    );
    TestBed.tick();
    expect(stateOf(total)).toBe('closed: 6');
  });

  it('sends nothing if it is stopped before an opening that is due', () => {
    const subscribe = jest.fn(() => NEVER);
    const reply = TestBed.runInInjectionContext(() => injectStream(() => defer(subscribe), JOIN));
    for (const before of [() => {}, reply.reopen]) {
      before();
      reply.stop();
      TestBed.tick();
      expect([stateOf(reply), subscribe.mock.calls.length]).toEqual(['closed: ', 0]);
    }
    reply.reopen();
    TestBed.tick();
    expect([stateOf(reply), subscribe.mock.calls.length]).toEqual(['opening: ', 1]);
  });

  it('shows nothing of the old source after a signal changes, and is idle without one', async () => {
    const [first, second] = [new Subject<string>(), new Subject<string>()];
    const source = signal<Observable<string> | null>(first);
    const reply = join(source);
    first.next('waits for a frame');
    source.set(second);
    TestBed.tick();
    await frame();
    expect([stateOf(reply), first.observed]).toEqual(['opening: ', false]);
    source.set(null);
    TestBed.tick();
    expect([stateOf(reply), second.observed]).toEqual(['idle: ', false]);
  });

  it('opens again for no signal that only reduce or the subscription reads', () => {
    const other = signal('a');
    const source = jest.fn(() => defer(() => of(other())));
    const reply = start(() => injectStream(source, { initial: '', reduce: (_, item) => item + other() }));
    other.set('b');
    TestBed.tick();
    expect([stateOf(reply), source.mock.calls.length]).toEqual(['closed: aa', 1]);
  });

  it('unsubscribes on destruction', () => {
    const pieces = new Subject<string>();
    const reply = join(() => pieces);
    TestBed.resetTestingModule();
    expect([stateOf(reply), pieces.observed]).toEqual(['closed: ', false]);
  });

  it('pauses a channel through the operators of its pipeline', async () => {
    const { channel, transport } = manualChannel();
    const paused = signal(false);
    const upper$ = channel.lines$().pipe(
      filter(Boolean),
      map((line) => line.toUpperCase()),
    );
    const reply = join(() => upper$, { paused });
    transport.give('a\n');
    await settle();
    paused.set(true);
    TestBed.tick();
    transport.give('b\n\nc\n', null);
    await frame();
    expect([stateOf(reply), channel.consumed]).toEqual(['open: A', 2]);
    paused.set(false);
    TestBed.tick();
    await settle();
    expect(stateOf(reply)).toBe('closed: ABC');
  });

  it('holds back the items and the end of a source that cannot be paused', async () => {
    const paused = signal(true);
    const reply = join(() => of('a', 'b'), { paused });
    await frame();
    expect(stateOf(reply)).toBe('opening: ');
    paused.set(false);
    TestBed.tick();
    expect(stateOf(reply)).toBe('closed: ab');
  });

  it.each<[string, () => unknown, string, unknown]>([
    ['is empty', () => EMPTY, 'closed: ', undefined],
    ['throws', () => JSON.parse('{'), 'error: ', expect.stringContaining('JSON')],
    ['fails with a string', () => throwError(() => 'refused'), 'error: ', 'refused'],
    ['is a promise', () => Promise.resolve(), 'error: ', expect.stringContaining('must be an Observable')],
    ['makes reduce throw', () => of('a', Symbol(), 'b'), 'error: a', expect.stringContaining('Symbol')],
  ])('reports a source that %s', (_, source, state, message) => {
    const reply = join(source as never);
    expect([stateOf(reply), reply.error()?.message]).toEqual([state, message]);
  });

  it('refuses bad arguments, and a call outside an injection context', () => {
    const call = (source: unknown, options?: object) => () => start(() => injectStream(source as never, options));
    expect(call(NEVER)).toThrow('source must be a function');
    expect(call(() => NEVER, { reduce: '+' })).toThrow('reduce must be a function');
    expect(call(() => NEVER, { paused: true })).toThrow('paused must be a function');
    expect(() => injectStream(() => NEVER)).toThrow('injectStream() can only be used within an injection context');
  });
});
