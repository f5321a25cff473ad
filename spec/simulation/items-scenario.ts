import assert from 'node:assert/strict';
import { ByteChannel, ndjson, pauseWhile, pullMap } from 'rx-channels';
import { filter, map, Observable, takeUntil, tap } from 'rxjs';
import { FlakyTransport } from './flaky-transport.js';
import type { Scenario } from './simulate.js';
import type { Trace, World } from './world.js';

/** After every close of the channel that is read. */
const SINK_CLOSES_AT = 200;

/**
 * Numbered lines go to gates, batches, codecs and copies, several at a time, and any callback may cancel or close.
 * Each line that is consumed must reach somebody, and each reader must get its lines in order.
 */
export function itemsScenario(world: World, channel: ByteChannel, transport: FlakyTransport): Scenario {
  const lines = Array.from({ length: world.below(200) }, (_, i) => (world.chance(10) ? 'oops\n' : `${i}\n`));
  world.after(world.below(10), () => transport.send(lines.join(''), world.chance(60)));

  const output = new FlakyTransport(world, 0);
  const sink = new ByteChannel(output, { scheduler: world.scheduler, writeBufferSize: world.pick(0, 5) });
  world.after(SINK_CLOSES_AT, () => sink.close());
  world.after(SINK_CLOSES_AT + 50, () => world.expect(output.isClosed, 'the sink closes'));

  const reached = new Set<number>();
  /** Returns a callback for one reader. */
  const reader = () => {
    let last = -1;
    return (item: unknown) => {
      if (item === 'oops') return;
      world.expect(Number(item) > last, `a reader gets ${item} after ${last}`);
      reached.add((last = Number(item)));
    };
  };
  const traces: Trace[] = [];
  const run$ = <T>(label: string, source$: Observable<T>, onValue?: (value: T) => void) =>
    traces.push(world.run$(label, source$, onValue));
  const interfere = () => {
    if (world.chance(10)) world.pick(...traces).abandon?.();
    if (world.chance(10)) world.reenter();
    if (world.chance(1)) channel.close();
  };
  const project =
    (got = reader()) =>
    (item: unknown) => (got(item), interfere(), world.pause$());
  const paused$ = new Observable<boolean>((subscriber) => {
    for (let i = world.below(5); i > 0; i--) world.after(world.below(30), () => subscriber.next(world.chance(50)));
  });

  const wire = channel.framed(ndjson({ parse: (value) => (interfere(), value), onInvalid: interfere }));
  const items$ = () =>
    world.pick(
      () => channel.lines$(world.options()),
      () => wire.values$(world.options()),
    )();
  const options = () => ({ concurrency: 1 + world.below(3), ordered: world.chance(50) });

  const actions = [
    () => run$('a stream', items$(), reader()),
    () => run$('read$', wire.read$(world.options()), reader()),
    (got = reader()) => run$('batches', items$().batches(), (batch) => batch.forEach(got)),
    () => run$('the method pullMap', items$().pullMap(project(), options())),
    (got = project()) =>
      run$(
        'pulled batches',
        items$()
          .batches()
          .pullMap((batch) => (batch.map(got), world.pause$())),
      ),
    () => run$('pullMap', items$().pipe(map(String), pullMap(project(), options()))),
    () => run$('pauseWhile', items$().pipe(pauseWhile(paused$)), reader()),
    () => run$('two gates', items$().pipe(pauseWhile(paused$), pullMap(project()))),
    () => {
      const stream$ = items$();
      const passed: unknown[] = [];
      const batched: unknown[] = [];
      const check = () =>
        world.expect(
          passed.every((item) => batched.includes(item)),
          'batches get all before the stop',
        );
      const isLast = (item: unknown) => (world.chance(10) ? (check(), true) : !passed.push(item));
      const stop$ = stream$.pipe(tap(reader()), filter(isLast));
      const got = reader();
      run$(
        'batches until',
        stream$.batches().pipe(takeUntil(stop$)),
        (batch) => (batched.push(...batch), batch.forEach(got)),
      );
    },
    () => run$('a copy', sink.writeLines$(channel.lines$(world.options()))),
    () => run$('another write', sink.writeLine$('-'.repeat(world.below(12)))),
    () => run$('flush$', sink.flush$()),
  ];

  return {
    actions,
    verify() {
      const copied = output.wire.match(/\d+/g) ?? [];
      for (const item of copied) {
        assert.ok(!reached.has(Number(item)), `${item} is copied once, and reaches nobody else`);
        reached.add(Number(item));
      }
      const consumed = lines.join('').slice(0, channel.consumed).match(/\d+/g) ?? [];
      assert.deepEqual(
        [...reached].sort((a, b) => a - b),
        consumed.map(Number),
        'what is consumed reaches somebody',
      );
    },
  };
}
