import assert from 'node:assert/strict';
import { type ByteChannel, lines } from 'rx-channels';
import type { FlakyTransport } from './flaky-transport.js';
import type { Scenario } from './simulate.js';
import type { Trace, World } from './world.js';

const CODEC = lines();
const claim = (item: string) => (item.startsWith('event') ? 'no' : item.startsWith('part') ? 'more' : 'last');

/** A peer answers each request with two lines, between events. Each request gets its own reply, and no event is lost. */
export function requestsScenario(world: World, channel: ByteChannel, transport: FlakyTransport): Scenario {
  const framed = channel.framed(CODEC);
  const outbox: string[] = [];
  let answered = 0;
  let events = 0;
  const sendNext = () => transport.send(`${world.chance(30) ? `event ${events++}\n` : ''}${outbox.shift() ?? ''}`);
  transport.onWire = () => {
    for (const id of transport.wire.split('\n').slice(answered, -1)) {
      answered++;
      outbox.push(`part ${id}\n`, `done ${id}\n`);
      world.soon(sendNext);
      world.after(world.below(15), sendNext);
    }
  };

  const seen: string[] = [];
  const got = (item: string) => void seen.push(item);
  let ids = 0;
  const request = (start: (id: string) => ReturnType<typeof framed.request$>) => {
    const id = String(ids++);
    world.run$('request$', start(id), (reply) =>
      world.expect(reply.join() === `part ${id},done ${id}`, `${id} does not get ${reply}`),
    );
  };
  let listener: Trace | undefined;
  const listen = (start: () => Trace) => {
    if (!listener || listener.endings > 0 || listener.isAbandoned) listener = start();
  };

  const pipelined = () => request((id) => framed.request$(id, claim, world.options()));
  return {
    actions: [
      pipelined,
      pipelined,
      pipelined,
      () => request((id) => channel.exchange$((io) => io.framed(CODEC).request$(id, claim), world.options())),
      () => world.run$('read$', framed.read$(world.options()), got),
      () => listen(() => world.run$('values$', framed.values$(world.options()), got)),
      () => listen(() => world.run$('batches', framed.values$().batches(), (items) => items.forEach(got))),
      () =>
        world.run$(
          'pullMap',
          framed.values$(world.options()).pullMap((item) => (got(item), world.pause$())),
        ),
      sendNext,
    ],
    verify: () =>
      assert.deepEqual(
        seen,
        seen.map((_, i) => `event ${i}`),
        'events come once, in order',
      ),
  };
}
