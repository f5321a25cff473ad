import { ByteChannel } from 'rx-channels';
import { bytesScenario } from './bytes-scenario.js';
import { FlakyTransport } from './flaky-transport.js';
import { itemsScenario } from './items-scenario.js';
import { requestsScenario } from './requests-scenario.js';
import { runSeeds } from './seeds.js';
import { World } from './world.js';

export interface Scenario {
  /** Each starts an operation. */
  readonly actions: (() => unknown)[];
  verify(isClosedCleanly: boolean): void | Promise<void>;
}

const LAST_FRAME = 80;

/** Runs one schedule, and throws if the channel breaks a promise. Returns how many bytes it moved. */
async function simulate(seed: number) {
  const world = new World(seed);
  const transport = new FlakyTransport(world);
  const channel = new ByteChannel(transport, {
    scheduler: world.scheduler,
    writeBufferSize: world.pick(0, 20, 65_536),
    idleTimeout: world.pick(0, 0, 8, 100_000),
    closeTimeout: world.pick(3, 500),
    interruptSignal: world.chance(10) ? world.signal(LAST_FRAME) : undefined,
  });
  const scenario = world.pick(
    bytesScenario,
    bytesScenario,
    itemsScenario,
    itemsScenario,
    requestsScenario,
  )(world, channel, transport);

  let releasedAt: number | undefined;
  let mayHaveLost = false;
  channel.closed$.subscribe(() => (releasedAt = world.scheduler.frame));
  // Nobody hears how such a close goes.
  world.onClosedByFuture = () => (mayHaveLost = true);
  const close = () => {
    if (channel.isOpen()) channel.close$().subscribe({ error: () => (mayHaveLost = true) });
    if (world.chance(50)) world.run$('close$', channel.close$(world.options()));
    else world.runHandler('close', (handler) => channel.close(null, handler));
  };

  let actionsLeft = 60;
  const act = () => {
    if (actionsLeft-- <= 0) return;
    if (world.chance(2)) world.pick(close, close, () => channel.abort())();
    else world.pick(...scenario.actions)();
  };
  world.reenter = act;
  for (let i = world.below(30); i >= 0; i--) world.after(world.below(LAST_FRAME), act);
  world.after(LAST_FRAME + world.below(40), close);

  world.finish(() => (transport.isClosed ? releasedAt : undefined));
  await scenario.verify(!mayHaveLost && !transport.isAborted);
  return channel.consumed + transport.wire.length;
}

export const simulateMany = (first: number, count: number) => runSeeds(first, count, simulate);
