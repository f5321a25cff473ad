import { once } from 'node:events';
import { eachValueFrom, pauseWhile, pullMap } from 'rx-channels';
import { DatagramChannel, ServerSocketChannel, SocketChannel } from 'rx-channels/node';
import { eventSource$ } from 'rx-channels/web';
import { BehaviorSubject, filter, firstValueFrom, map, NEVER } from 'rxjs';
import { eventually, KINDS, MIB, withPlainPeer } from '../node/support.js';
import { LOOPBACK, owned } from '../support/resources.js';
import { all, one, record, text, turn } from '../support/values.js';
import { httpServer } from '../web/servers.js';

const FILLER = '.'.repeat(1000);
/** More than the buffers of a loopback connection hold. */
const COUNT = 40_000;
const NUMBERS = Array.from({ length: COUNT }, (_, i) => i);

/** Writes the items as fast as `output` takes them. */
function send(output: NodeJS.WritableStream, itemOf: (n: number) => string) {
  const progress = { sent: 0 };
  void (async () => {
    for (; progress.sent < COUNT; progress.sent++)
      if (!output.write(itemOf(progress.sent))) await once(output, 'drain');
    output.end();
  })();
  return progress;
}

/** Returns how much was sent, once that has not changed for many turns of the event loop. */
async function untilStalled(progress: { sent: number }) {
  for (let quiet = 0, last = -1; quiet < 500; quiet++, await turn())
    if (progress.sent !== last) [quiet, last] = [0, progress.sent];
  return progress.sent;
}

it.each(KINDS)('slows a %s sender from the end of a pipeline, and goes on with every line once', async (kind) => {
  const { channel, peer } = await withPlainPeer(kind);
  const open = new BehaviorSubject(false);
  const work = (n: number) => (n === 10 ? firstValueFrom(open.pipe(filter(Boolean))).then(() => n) : [n]);
  const received = all(channel.lines$().pipe(filter(Boolean), map(parseFloat), pullMap(work)));
  const progress = send(peer, (n) => `${n} ${FILLER}\n`);
  await eventually(() => expect(channel.consumed).toBeGreaterThan(10_000));
  expect(await untilStalled(progress)).toBeLessThan(COUNT / 2);
  expect(channel.consumed).toBeLessThan(MIB / 64);
  open.next(true);
  expect(await received).toEqual(NUMBERS);
});

it('slows a server of events, and goes on with every event once', async () => {
  let progress = { sent: 0 };
  const { url } = await httpServer(({ response }) => {
    progress = send(
      response.writeHead(200, { 'Content-Type': 'text/event-stream' }),
      (n) => `data: ${n} ${FILLER}\n\n`,
    );
  });
  const received = [];
  for await (const n of eachValueFrom(
    eventSource$(url, {}, { reconnect: false }).pipe(map(({ data }) => parseFloat(data))),
  )) {
    if (received.push(n) === 10) expect(await untilStalled(progress)).toBeLessThan(COUNT / 2);
  }
  expect(received).toEqual(NUMBERS);
});

it("leaves a server's connections unaccepted while it is shut", async () => {
  const server = owned(await one(ServerSocketChannel.listen$(LOOPBACK)));
  const take = jest.fn(() => NEVER);
  record(server.connections$().pipe(map(owned), pullMap(take)));
  for (const name of ['first', 'second'])
    await one(owned(await one(SocketChannel.connect$(server.getLocalAddress()!))).writeLine$(name));
  await eventually(() => expect(take).toHaveBeenCalled());
  await turn();
  expect(await one(owned(await one(server.accept$())).readLine$())).toBe('second');
});

it('leaves datagrams unreceived while it is shut', async () => {
  const receiver = owned(DatagramChannel.open());
  await one(receiver.bind$(LOOPBACK));
  const paused = new BehaviorSubject(true);
  const gated = record(
    receiver.datagrams$().pipe(
      map(({ data }) => text(data)),
      pauseWhile(paused),
    ),
  );
  for (const data of ['a', 'b']) await one(receiver.send$(data, receiver.getLocalAddress()!));
  expect(text((await one(receiver.receive$())).data)).toBe('a');
  paused.next(false);
  await eventually(() => expect(gated.values).toEqual(['b']));
});
