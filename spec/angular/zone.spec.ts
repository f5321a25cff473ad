/** @jest-environment jsdom */
import 'zone.js';
import { frame, frameZones, settle, show } from './harness.js';
import { ApplicationRef, NgZone, provideZoneChangeDetection, signal } from '@angular/core';
import { TestBed } from '@angular/core/testing';
import { injectLines, injectStream, type LinesOptions, provideChannels } from 'rx-channels/angular';
import { defer, finalize, interval, merge, of, Subject } from 'rxjs';
import { manualChannel } from '../support/manual-transport.js';

const showLines = (open: Parameters<typeof injectLines>[0], options?: LinesOptions) =>
  show(() => injectLines(open, options), [provideZoneChangeDetection(), provideChannels()]);

describe('injectLines with zone.js', () => {
  it('opens, reads and closes outside the zone', async () => {
    const inZone: Record<string, boolean> = {};
    const note = (step: string) => (inZone[step] = NgZone.isInAngularZone());
    const { channel } = manualChannel({}, { read: () => note('read'), close: () => note('close') });
    const { fixture } = await showLines(() => (note('opener'), defer(() => (note('open'), of(channel)))));
    await settle();
    TestBed.inject(NgZone).run(() => (note('destroy'), fixture.destroy()));
    await settle();
    expect(inZone).toEqual({ opener: false, open: false, read: false, destroy: true, close: false });
    channel.abort();
  });

  it('checks the view once a frame for 1,000 chunks', async () => {
    const { channel, transport } = manualChannel();
    const { fixture, log, text } = await showLines(() => channel, { keep: 2 });
    const checksFor = async (work: () => Promise<unknown>) => {
      const before = fixture.componentInstance.checks;
      await work();
      return fixture.componentInstance.checks - before;
    };
    transport.give('first\n');
    const oneUpdate = await checksFor(text);
    expect(oneUpdate).toBeGreaterThan(0);

    const betweenFrames = await checksFor(async () => {
      for (let chunk = 1; chunk <= 1000; chunk++) {
        transport.give(`${chunk}\n`);
        await (chunk % 100 === 0 ? settle() : Promise.resolve());
      }
    });
    expect([betweenFrames, await checksFor(text)]).toEqual([0, oneUpdate]);
    expect([await text(), log.count()]).toEqual(['open: 999,1000', 1001]);
  });

  it('asks for its frame outside the zone even if the channel is fed inside it', async () => {
    const { channel, transport } = manualChannel();
    const { text } = await showLines(() => channel);
    await frame();
    frameZones.length = 0;
    TestBed.inject(NgZone).run(() => transport.give('a\n'));
    await settle();
    expect(new Set(frameZones)).toEqual(new Set(['<root>']));
    expect(await text()).toBe('open: a');
  });

  it('is stable with a channel that is idle, resumed, or slow to close', async () => {
    const [paused, attempt] = [signal(true), signal(0)];
    const channels = [0, 1].map(() => manualChannel({ idleTimeout: 60_000 }, { close: () => {} }).channel);
    const { log } = await showLines(() => channels[attempt()], { paused });
    const zone = TestBed.inject(NgZone);
    for (const change of [() => paused.set(false), () => attempt.set(1)]) {
      zone.run(change);
      await frame();
      expect(zone.hasPendingMacrotasks).toBe(false);
      await TestBed.inject(ApplicationRef).whenStable();
    }
    expect([log.status(), channels.map((channel) => channel.isOpen())]).toEqual(['open', [false, true]]);
    for (const channel of channels) channel.abort();
  });
});

describe('injectStream with zone.js', () => {
  it('subscribes, reduces and stops outside the zone, so a timer of the source leaves it stable', async () => {
    TestBed.configureTestingModule({ providers: [provideZoneChangeDetection()] });
    const zone = TestBed.inject(NgZone);
    const inZone: Record<string, boolean> = {};
    const note = (step: string) => (inZone[step] = NgZone.isInAngularZone());
    const items = new Subject<number>();
    const source$ = defer(() => (note('subscribe'), merge(items, interval(60_000)))).pipe(finalize(() => note('stop')));
    const reduce = (sum: number, item: number) => (note('reduce'), sum + item);
    const sum = TestBed.runInInjectionContext(() => injectStream(() => source$, { initial: 0, reduce }));
    zone.run(() => TestBed.tick());
    zone.run(() => items.next(2));
    await frame();
    expect([sum.value(), zone.hasPendingMacrotasks]).toEqual([2, false]);
    zone.run(sum.stop);
    expect(inZone).toEqual({ subscribe: false, reduce: false, stop: false });
  });
});
