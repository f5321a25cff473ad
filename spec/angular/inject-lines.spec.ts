/** @jest-environment jsdom */
import { frame, settle, show } from './harness.js';
import {
  ApplicationRef,
  Component,
  createEnvironmentInjector,
  EnvironmentInjector,
  Input,
  input,
  provideZonelessChangeDetection,
  signal,
} from '@angular/core';
import { TestBed } from '@angular/core/testing';
import { type ByteChannel, Channels, type CompletionHandler } from 'rx-channels';
import { type ChannelsConfig, injectLines, type LinesOptions, provideChannels } from 'rx-channels/angular';
import { testChannel } from 'rx-channels/testing';
import { asapScheduler, defer, NEVER, Observable, of, Subject, throwError } from 'rxjs';
import { manualChannel } from '../support/manual-transport.js';

const showLines = (open: Parameters<typeof injectLines>[0], options?: LinesOptions, config?: ChannelsConfig) =>
  show(() => injectLines(open, options), [provideZonelessChangeDetection(), provideChannels(config)]);

describe('injectLines without zone.js', () => {
  it('shows the last lines and each status, and closes the channel at its end', async () => {
    expect(globalThis).not.toHaveProperty('Zone');
    const { channel, transport } = manualChannel();
    const opening = new Subject<ByteChannel>();
    const { log, text } = await showLines(() => opening, { keep: 2 });
    expect(await text()).toBe('opening: ');
    opening.next(channel);
    opening.complete();
    transport.give('a\nb\nc\nd');
    expect(await text()).toBe('open: b,c');
    expect([log.count(), log.consumed(), log.channel()]).toEqual([3, 6, channel]);
    transport.give(null);
    expect(await text()).toBe('closed: c,d');
    expect([log.error(), log.channel(), transport.calls]).toEqual([undefined, undefined, ['close']]);
  });

  it('keeps the lines before an error, in a hidden tab too, and clears both on reopen()', async () => {
    const [first, second] = [manualChannel(), manualChannel()];
    const channels = [first.channel, second.channel];
    const { log, text } = await showLines(() => channels.shift());
    const lost = new Error('The cable was cut.');
    first.transport.give('a\n', lost);
    await settle();
    expect([log.status(), log.lines(), log.error(), first.channel.isOpen()]).toEqual(['error', ['a'], lost, false]);
    log.reopen();
    expect([await text(), log.error(), log.count()]).toEqual(['open: ', undefined, 0]);
  });

  it.each<[string, () => unknown, string]>([
    ['fails', () => throwError(() => new Error('refused')), 'refused'],
    ['fails with a string', () => throwError(() => 'refused'), 'refused'],
    ['throws', () => JSON.parse('{'), 'JSON'],
    ['gives lines', () => of('a line'), 'must be a ByteChannel, or an Observable of one'],
    ['gives a promise', () => Promise.resolve(), 'must be a ByteChannel, or an Observable of one'],
  ])('reports an opener that %s, and recovers when its signal changes', async (_, open, message) => {
    const isBroken = signal(true);
    const { log, text } = await showLines(() => (isBroken() ? (open() as never) : Channels.newChannel('ok')));
    expect([await text(), log.error()?.message]).toEqual(['error: ', expect.stringContaining(message)]);
    isBroken.set(false);
    await frame();
    expect(await text()).toBe('closed: ok');
  });

  it('reopens when a signal changes, unaffected by the old channel that is still closing', async () => {
    let closing!: CompletionHandler<void>;
    const old = manualChannel({}, { close: (handler) => (closing = handler) });
    const next = manualChannel();
    const source = signal(old.channel);
    const { log, text } = await showLines(() => of(source()));
    old.transport.give('old\n');
    expect(await text()).toBe('open: old');
    old.transport.give('waits for a frame\n');
    await settle();

    source.set(next.channel);
    TestBed.tick();
    expect([old.channel.isOpen(), await text()]).toEqual([false, 'open: ']);
    next.transport.give('new\n');
    old.transport.give('late\n');
    closing.failed(new Error('The old socket was reset.'));
    expect([await text(), log.error(), next.channel.isOpen()]).toEqual(['open: new', undefined, true]);
  });

  it('switches to each channel that its Observable emits, with lines and a status of its own', async () => {
    const [first, second, third] = [manualChannel(), manualChannel(), manualChannel()];
    const channels = new Subject<ByteChannel>();
    const { log, text } = await showLines(() => channels);
    channels.next(first.channel);
    first.transport.give('a\n');
    channels.next(first.channel);
    expect(await text()).toBe('open: a');

    channels.next(second.channel);
    first.transport.give('late\n');
    expect([await text(), log.count(), log.consumed(), first.channel.isOpen()]).toEqual(['open: ', 0, 0, false]);
    second.transport.give('b\n', new Error('The cable was cut.'));
    expect(await text()).toBe('error: b');

    channels.next(third.channel);
    third.transport.give('c\n');
    expect([await text(), log.error(), log.channel() === third.channel]).toEqual(['open: c', undefined, true]);
    third.transport.give(null);
    expect([await text(), log.channel()]).toEqual(['closed: c', undefined]);
  });

  it('closes the channel if its Observable fails later, and is closed if that gives none', async () => {
    const { channel } = manualChannel();
    const channels = new Subject<ByteChannel>();
    const openings: Observable<ByteChannel>[] = [channels, of()];
    const { log, text } = await showLines(() => openings.shift());
    channels.next(channel);
    channels.error(new Error('refused'));
    expect([await text(), channel.isOpen()]).toEqual(['error: ', false]);
    log.reopen();
    expect(await text()).toBe('closed: ');
  });

  it('closes a view that it refuses', async () => {
    const { channel } = manualChannel();
    const { text } = await showLines(() => of(channel.chars()) as never);
    expect([await text(), channel.isOpen()]).toEqual(['error: ', false]);
  });

  it('is idle while the opener returns nothing', async () => {
    const { channel } = manualChannel();
    const source = signal<ByteChannel | null>(null);
    const { text } = await showLines(source);
    expect(await text()).toBe('idle: ');
    source.set(channel);
    expect(await text()).toBe('open: ');
    source.set(null);
    expect([await text(), channel.isOpen()]).toEqual(['idle: ', false]);
  });

  it('reopens for no signal but those that the opener itself reads', async () => {
    const other = signal(0);
    const open = jest.fn(() => defer(() => (other(), of(Channels.newChannel('a')))));
    const { text } = await showLines(open, { filter: () => other() >= 0, paused: () => other() < 0 });
    await frame();
    other.set(1);
    expect([await text(), open.mock.calls.length]).toEqual(['closed: a', 1]);
  });

  it('lets the opener read a required input', async () => {
    class Log {
      readonly content = input.required<string>();
      readonly log = injectLines(() => Channels.newChannel(this.content()));
    }
    // What Angular's compiler makes of `input()`.
    Input({ isSignal: true, required: true } as Input)(Log.prototype, 'content');
    Component({ template: '' })(Log);
    TestBed.configureTestingModule({ providers: [provideZonelessChangeDetection()] });
    const fixture = TestBed.createComponent(Log);
    fixture.componentRef.setInput('content', 'a\nb');
    await fixture.whenStable();
    await frame();
    expect(fixture.componentInstance.log.lines()).toEqual(['a', 'b']);
  });

  it('closes the channel on destruction', async () => {
    const { channel, transport } = manualChannel();
    const { fixture, log } = await showLines(() => channel);
    fixture.destroy();
    await settle();
    expect([transport.calls, log.status(), log.channel()]).toEqual([['close'], 'closed', undefined]);
  });

  it('closes the channel when a template removes its component', async () => {
    const { channel } = manualChannel();
    class Log {
      readonly log = injectLines(() => channel);
    }
    class Page {
      readonly isShown = signal(true);
    }
    Component({ selector: 'app-log', template: '{{ log.status() }}' })(Log);
    Component({ imports: [Log], template: '@if (isShown()) { <app-log /> }' })(Page);
    TestBed.configureTestingModule({ providers: [provideZonelessChangeDetection()] });
    const fixture = TestBed.createComponent(Page);
    await fixture.whenStable();
    expect(fixture.nativeElement.textContent).toBe('open');
    fixture.componentInstance.isShown.set(false);
    await fixture.whenStable();
    expect([fixture.nativeElement.textContent, channel.isOpen()]).toEqual(['', false]);
  });

  it('cancels an opening when the given injector is destroyed', () => {
    TestBed.configureTestingModule({ providers: [provideZonelessChangeDetection()] });
    const injector = createEnvironmentInjector([], TestBed.inject(EnvironmentInjector));
    const cancel = jest.fn();
    const log = injectLines(() => new Observable<ByteChannel>(() => cancel), { injector });
    TestBed.tick();
    expect([log.status(), cancel.mock.calls.length]).toEqual(['opening', 0]);
    injector.destroy();
    expect([log.status(), cancel.mock.calls.length]).toEqual(['closed', 1]);
  });

  it('becomes stable while the channel is open and idle', async () => {
    const { log } = await showLines(() => manualChannel({ idleTimeout: 60_000 }).channel);
    await TestBed.inject(ApplicationRef).whenStable();
    expect(log.status()).toBe('open');
  });

  it('reads nothing while paused, and resumes at the next line', async () => {
    const { channel, transport } = manualChannel();
    const paused = signal(false);
    const { text } = await showLines(() => channel, { paused });
    transport.give('a\nb');
    expect(await text()).toBe('open: a');
    paused.set(true);
    TestBed.tick();
    transport.give('c\n', 'd\n', null);
    expect([await text(), channel.consumed]).toEqual(['open: a', 2]);
    paused.set(false);
    TestBed.tick();
    expect(await text()).toBe('closed: a,bc,d');
  });

  it.each([
    ['lines', (channel: ByteChannel) => channel.lines$()],
    ['bytes', (channel: ByteChannel) => channel.chunks$()],
  ])("leaves the channel's %s to another subscriber while paused", async (_, streamOf) => {
    const { channel, transport } = manualChannel();
    const paused = signal(false);
    const { text } = await showLines(() => channel, { paused });
    paused.set(true);
    TestBed.tick();
    const next = jest.fn();
    const other = (streamOf(channel) as Observable<unknown>).subscribe(next);
    transport.give('for the other\n');
    await settle();
    other.unsubscribe();
    paused.set(false);
    TestBed.tick();
    transport.give('a\n');
    expect([await text(), next.mock.calls.length]).toEqual(['open: a', 1]);
  });

  it.each([
    ['reading', false, false],
    ['paused', true, true],
    ['paused, and resumed at once', true, false],
  ])('takes it as the end if the channel is closed while %s', async (_, before, after) => {
    const paused = signal(before);
    const { log, text } = await showLines(() => manualChannel().channel, { paused });
    void log.channel()!.close();
    paused.set(after);
    TestBed.tick();
    expect(await text()).toBe('closed: ');
  });

  it('keeps only the lines that pass the filter, and counts all', async () => {
    const { channel, transport } = manualChannel();
    const { log, text } = await showLines(() => channel, { keep: 2, filter: (line) => line.startsWith('E') });
    transport.give('E1\na\nE2\nb\nc\n');
    expect(await text()).toBe('open: E1,E2');
    const lines = log.lines();
    transport.give('d\n');
    await frame();
    expect([log.count(), log.consumed()]).toEqual([6, 14]);
    expect(log.lines()).toBe(lines);
  });

  it('refuses bad arguments, and a call outside an injection context', () => {
    TestBed.configureTestingModule({ providers: [provideZonelessChangeDetection()] });
    const call = (open: unknown, options?: object) => () =>
      TestBed.runInInjectionContext(() => injectLines(open as never, options));
    expect(call(NEVER)).toThrow('open must be a function');
    expect(call(() => NEVER, { keep: 0 })).toThrow('keep must be a whole number from 1 up');
    expect(call(() => NEVER, { paused: true })).toThrow('paused must be a function');
    expect(call(() => NEVER, { filter: /a/ })).toThrow('filter must be a function');
    expect(() => injectLines(() => NEVER)).toThrow('injectLines() can only be used within an injection context');
    expect(() => provideChannels({ keep: Infinity })).toThrow('keep must be a whole number from 1 up');
    expect(() => provideChannels({ openInstead: NEVER as never })).toThrow('openInstead must be a function');
  });
});

describe('injectLines with partial', () => {
  it('shows and consumes a prompt, and redraws a progress bar', async () => {
    const { channel, transport } = manualChannel();
    const { log, text } = await showLines(() => channel, { partial: true, keep: 2 });
    transport.give('boot\r\nready\r\n> ');
    expect([await text(), log.count(), log.consumed()]).toEqual(['open: ready,> ', 3, 15]);
    transport.give('go\r\n10%', '\r50%\r');
    expect([await text(), log.count()]).toEqual(['open: > go,50%', 4]);
    transport.give('done', null);
    expect([await text(), log.count()]).toEqual(['closed: > go,done', 4]);
  });

  it('shows the unfinished line only while it passes the filter', async () => {
    const { channel, transport } = manualChannel();
    const { text } = await showLines(() => channel, { partial: true, filter: (line) => line.includes('ERR') });
    transport.give('ERR 1\nok\nER');
    expect(await text()).toBe('open: ERR 1');
    transport.give('R 2');
    expect(await text()).toBe('open: ERR 1,ERR 2');
    transport.give('\rfine');
    expect(await text()).toBe('open: ERR 1');
  });

  it('reads nothing while paused, and ends if the channel is closed then', async () => {
    const { channel, transport } = manualChannel();
    const paused = signal(true);
    const { text } = await showLines(() => channel, { partial: true, paused });
    transport.give('> ');
    expect([await text(), channel.consumed]).toEqual(['open: ', 0]);
    paused.set(false);
    TestBed.tick();
    expect(await text()).toBe('open: > ');
    paused.set(true);
    TestBed.tick();
    void channel.close();
    expect(await text()).toBe('closed: > ');
  });
});

describe('injectLines with keepOnReopen', () => {
  it('adds to the lines at reopen(), those that waited for a frame too, and clears them for a signal', async () => {
    const id = signal(1);
    const opening = new Subject<ByteChannel>();
    const { log, text } = await showLines(() => (id(), opening), { keepOnReopen: true, keep: 3 });
    const { channel, transport } = manualChannel();
    opening.next(channel);
    transport.give('a\nb\n');
    await settle();
    log.reopen();
    expect(await text()).toBe('opening: a,b');
    opening.next(Channels.newChannel('c\nd\n'));
    expect([await text(), log.count(), log.consumed()]).toEqual(['closed: b,c,d', 4, 8]);
    id.set(2);
    expect([await text(), log.count(), log.consumed()]).toEqual(['opening: ', 0, 0]);
  });

  it('keeps them through an opening that fails, and starts the next channel on a line of its own', async () => {
    const openings = [Channels.newChannel('a\n> '), throwError(() => new Error('refused')), Channels.newChannel('b')];
    const { log, text } = await showLines(() => openings.shift(), { keepOnReopen: true, partial: true });
    expect(await text()).toBe('closed: a,> ');
    log.reopen();
    expect(await text()).toBe('error: a,> ');
    log.reopen();
    await frame();
    expect([await text(), log.error(), log.count()]).toEqual(['closed: a,> ,b', undefined, 3]);
  });
});

describe('provideChannels', () => {
  it.each([
    [undefined, undefined, 1000],
    [5, undefined, 5],
    [5, 7, 7],
  ])('with a keep of %p, and %p at the call, keeps %p lines', async (provided, keep, kept) => {
    const { log } = await showLines(() => Channels.newChannel('a\n'.repeat(1001)), { keep }, { keep: provided });
    await frame();
    expect(log.lines()).toHaveLength(kept);
  });

  it('gives a test channel in place of each that the opener would open', async () => {
    const url = signal('/a');
    const subscribe = jest.fn();
    const input = new Subject<string>();
    const openInstead = jest.fn(() => testChannel(asapScheduler, input));
    const { text } = await showLines(() => (url(), new Observable(subscribe)), {}, { openInstead });
    input.next('one\ntwo\n');
    expect(await text()).toBe('open: one,two');
    url.set('/b');
    expect(await text()).toBe('open: ');
    expect([openInstead.mock.calls.length, subscribe.mock.calls.length]).toEqual([2, 0]);
  });

  it('closes a ready channel that it replaces', async () => {
    const real = Channels.newChannel('real');
    const { text } = await showLines(() => real, {}, { openInstead: () => of(Channels.newChannel('test')) });
    expect([await text(), real.isOpen()]).toEqual(['closed: test', false]);
  });
});
