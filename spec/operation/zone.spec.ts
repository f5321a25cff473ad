/** @jest-environment jsdom */
import 'zone.js';
import '@angular/compiler';
import { NgZone } from '@angular/core';
import { lines, reconnecting } from 'rx-channels';
import { lastValueFrom, map, of, tap, toArray } from 'rxjs';
import { manualChannel } from '../support/manual-transport.js';

const inZone = <T>(name: string, work: () => T) => Zone.current.fork({ name }).run(work);

describe('with zone.js', () => {
  it('calls each subscriber in the zone that it subscribed in, whichever zone feeds the channel', async () => {
    const { channel, transport } = manualChannel();
    const calls: string[] = [];
    const note = (what: string) => calls.push(`${what} in ${Zone.current.name}`);
    const watch = () => lastValueFrom(channel.lines$().pipe(tap({ next: note, complete: () => note('end') })));
    const watched = [inZone('first', watch), inZone('second', watch)];
    inZone('feeder', () => transport.give('a\n', null));
    await Promise.all(watched);
    expect(calls).toEqual(['a in first', 'a in second', 'end in first', 'end in second']);
  });

  it("runs a pullMap's projection, and reports an error, in that zone", async () => {
    const { channel, transport } = manualChannel();
    const zones: string[] = [];
    const note = () => of(zones.push(Zone.current.name));
    const lines$ = channel.lines$().pullMap(note);
    const failed = inZone('app', () => lastValueFrom(lines$.pipe(tap({ error: note }))));
    transport.give('a\nb\n', new Error('unplugged'));
    await expect(failed).rejects.toThrow('unplugged');
    expect(zones).toEqual(['app', 'app', 'app']);
  });

  it("reports a connection's state in that zone", async () => {
    const { channel, transport } = manualChannel();
    transport.takesAtOnce = true;
    const connection = reconnecting(of(channel), lines());
    const seen$ = connection.state$.pipe(map(({ status }) => `${status} in ${Zone.current.name}`));
    const seen = inZone('app', () => lastValueFrom(seen$.pipe(toArray())));
    await inZone('sender', () => lastValueFrom(connection.send$('a')));
    await connection.close();
    expect(await seen).toEqual(['idle in app', 'connecting in app', 'open in app', 'closed in app']);
  });

  it('makes Angular check the page once for a chunk, not once for each line', async () => {
    const angular = new NgZone({});
    const { channel, transport } = manualChannel();
    const read = angular.run(() => lastValueFrom(channel.lines$().pipe(toArray())));
    await new Promise((resolve) => setTimeout(resolve));
    let checks = 0;
    angular.onMicrotaskEmpty.subscribe(() => checks++);
    transport.give('line\n'.repeat(1000), null);
    expect(await read).toHaveLength(1000);
    expect(checks).toBeGreaterThan(0);
    expect(checks).toBeLessThan(5);
  });
});
