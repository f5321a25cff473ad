import assert from 'node:assert/strict';
import { ByteBuffer, type ByteChannel, type Exchange, type Future, TimeUnit } from 'rx-channels';
import { concat, concatMap, defer, from, tap } from 'rxjs';
import type { FlakyTransport } from './flaky-transport.js';
import type { Scenario } from './simulate.js';
import type { Trace, World } from './world.js';

const text = (bytes: Uint8Array | null) => Buffer.from(bytes ?? []).toString('latin1');
const line = (value: string | null) => (value === null ? '' : `${value}\n`);

/** Every kind of read and write, in every form. The input must come out once and in order, and no write may be torn. */
export function bytesScenario(world: World, channel: ByteChannel, transport: FlakyTransport): Scenario {
  const input = Array.from({ length: world.below(120) }, (_, i) => `${i}${'-'.repeat(world.below(9))}\n`).join('');
  world.after(world.below(10), () => transport.send(input, world.chance(60)));

  const delivered: (string | PromiseLike<string>)[] = [];
  /** A Future tells its value only through a promise, so its place is noted as soon as it is seen to be done. */
  let pending: { future: Future<unknown>; value: PromiseLike<string> } | undefined;
  const notePending = () => {
    if (!pending?.future.isDone()) return;
    delivered.push(pending.value);
    pending = undefined;
  };
  const got = (piece: string) => {
    world.expect(channel.isOpen(), 'nothing is read after the close');
    notePending();
    delivered.push(piece);
  };
  const readFuture = <T>(start: () => Future<T>, show: (value: T) => string) => {
    notePending();
    const future = world.runFuture('a read', start);
    if (future && !future.isDone()) pending = { future, value: future.then(show, () => '') };
  };
  const target = () => {
    const buffer = ByteBuffer.allocate(world.below(9));
    return { buffer, content: () => text(buffer.array().subarray(0, buffer.position())) };
  };

  const writes: { id: number; trace?: Trace }[] = [];
  let ids = 0;
  const message = (id = ids++) => `<${id}${'.'.repeat(world.chance(2) ? 70_000 : world.below(30))}>`;
  const write = (start: (data: string) => Trace | undefined) => {
    const entry: (typeof writes)[number] = { id: ids++ };
    writes.push(entry);
    entry.trace = start(message(entry.id));
  };

  const plain = new Map<string, Trace>();
  const listen = (kind: string, start: () => Trace) => {
    const other = plain.get(kind);
    if (!other || other.endings > 0 || other.isAbandoned) plain.set(kind, start());
  };
  const dialogue = (io: Exchange) =>
    concat(io.write$(message()), io.readLine$(world.options()).pipe(tap((value) => got(line(value)))), world.pause$());
  const { MILLISECONDS } = TimeUnit;

  const actions = [
    () => world.run$('readLine$', channel.readLine$(world.options()), (value) => got(line(value))),
    () => world.run$('read$', channel.read$(world.options()), (value) => got(text(value))),
    () =>
      world.run$('readExactly$', channel.readExactly$(world.below(20), world.options()), (value) => got(text(value))),
    () => world.run$('readUntil$', channel.readUntil$('--', world.options()), (value) => got(`${text(value)}--`)),
    () => {
      const { buffer, content } = target();
      world.run$('read$(buffer)', channel.read$(buffer, world.options()), () => got(content()));
    },
    () => {
      const { buffer, content } = target();
      world.runHandler<number>(
        'read',
        (handler) => channel.read(buffer, world.timeout(), MILLISECONDS, null, handler),
        () => got(content()),
      );
    },
    () =>
      world.runHandler<string | null>(
        'readLine',
        (handler) => channel.readLine(null, handler),
        (value) => got(line(value)),
      ),
    () => readFuture(() => channel.readLine(), line),
    () => {
      const { buffer, content } = target();
      readFuture(() => channel.read(buffer), content);
    },
    () => listen('lines', () => world.run$('lines$', channel.lines$(world.options()), (value) => got(line(value)))),
    () =>
      listen('lines', () =>
        world.run$('batches', channel.lines$().batches(), (values) => got(values.map(line).join(''))),
      ),
    () => listen('chunks', () => world.run$('chunks$', channel.chunks$(world.options()), (value) => got(text(value)))),
    () => {
      const project = (value: string) => (got(line(value)), world.pause$());
      world.run$('pullMap', channel.lines$(world.options()).pullMap(project, 1 + world.below(3)));
    },
    () => world.run$('exchange$', channel.exchange$(dialogue, world.options())),

    () => write((data) => world.run$('write$', channel.write$(data, world.options()))),
    () => write((data) => world.run$('write$', channel.write$(Buffer.from(data), world.options()))),
    () =>
      write((data) =>
        world.runHandler('write', (handler) => channel.write(data, world.timeout(), MILLISECONDS, null, handler)),
      ),
    () => write((data) => void world.runFuture('a write', () => channel.write(ByteBuffer.wrap(Buffer.from(data))))),
    () => world.run$('writeAll$', channel.writeAll$([message(), message(), message()], world.options())),
    () => {
      const source$ = from([0, 1, 2]).pipe(
        concatMap(() =>
          concat(
            world.pause$(),
            defer(() => [message()]),
          ),
        ),
      );
      world.run$('writeAll$', channel.writeAll$(source$, world.options()));
    },
    () =>
      world.run$(
        'flush$',
        (world.chance(85) ? channel.flush$ : channel.shutdownOutput$).call(channel, world.options()),
      ),
  ];

  return {
    actions,
    async verify(isClosedCleanly) {
      notePending();
      assert.equal(
        (await Promise.all(delivered)).join(''),
        input.slice(0, channel.consumed),
        'input comes once, in order',
      );

      const whole = isClosedCleanly ? transport.wire : transport.wire.replace(/<\d*\.*$/, '');
      assert.equal(whole.replace(/<\d+\.*>/g, ''), '', 'no write is torn');
      const sent = [...whole.matchAll(/\d+/g)].map(Number);
      assert.equal(new Set(sent).size, sent.length, 'no write is repeated');
      const singles = writes.map(({ id }) => id).filter((id) => sent.includes(id));
      assert.deepEqual(
        sent.filter((id) => singles.includes(id)),
        singles,
        'writes go out in order of subscription',
      );
      for (const { id, trace } of writes) {
        if (trace?.values && isClosedCleanly) assert.ok(sent.includes(id), 'a write that succeeded is delivered');
        const isRefused = /^(ClosedChannel|IllegalState|WritePending)Exception/.test(trace?.error?.name ?? '');
        if (isRefused) assert.ok(!sent.includes(id), 'a write that was refused sends nothing');
      }
    },
  };
}
