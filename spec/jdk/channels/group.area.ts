import { AsynchronousChannelGroup, TimeUnit } from 'rx-channels';
import { one } from '../../support/values.js';
import { boundServer, newServer, newSocket, space } from './fixtures.js';
import { type Area, handled, type Watch } from './replay.js';

const inGroup = (run: (watch: Watch, group: AsynchronousChannelGroup) => Promise<void>) => (watch: Watch) =>
  run(watch, AsynchronousChannelGroup.withScheduler());

const terminatesSoon = (group: AsynchronousChannelGroup) => group.awaitTermination$(10, TimeUnit.MILLISECONDS);
const terminates = (group: AsynchronousChannelGroup) => group.awaitTermination$(10, TimeUnit.SECONDS);

export const scenarios: Area['scenarios'] = {
  'group/shutdown-empty': inGroup(async (watch, group) => {
    await watch.see({ awaitBeforeShutdown: () => terminatesSoon(group) });
    group.shutdown();
    await watch.see({
      secondShutdown: () => group.shutdown(),
      isShutdown: () => group.isShutdown(),
      awaitTermination: () => terminates(group),
      isTerminated: () => group.isTerminated(),
    });
  }),
  'group/shutdown-waits': inGroup(async (watch, group) => {
    const address = (await boundServer()).getLocalAddress()!;
    const c = newSocket({ group });
    group.shutdown();
    await watch.see({
      isOpen: () => c.isOpen(),
      connect: () => c.connect(address),
      awaitWhileOpen: () => terminatesSoon(group),
    });
    void c.close();
    await watch.see({ awaitAfterClose: () => terminates(group) });
  }),
  'group/open-after-shutdown': inGroup((watch, group) => {
    group.shutdown();
    return watch.see({ socket: () => newSocket({ group }), server: () => newServer({ group }) });
  }),
  'group/shutdown-now': inGroup(async (watch, group) => {
    const s = await boundServer({ group });
    const accept = handled((h) => s.accept(null, h));
    group.shutdownNow();
    await watch.see({
      accept: () => accept,
      isOpen: () => s.isOpen(),
      awaitTermination: () => terminates(group),
      nextAcceptFuture: () => s.accept(),
      nextAcceptHandler: () => handled((h) => s.accept(null, h)),
    });
  }),
  'group/read-after-termination': inGroup(async (watch, group) => {
    const c = newSocket({ group });
    await c.connect((await boundServer()).getLocalAddress()!);
    group.shutdownNow();
    await one(terminates(group));
    await watch.see({
      readFuture: () => c.read(space(4)),
      readHandler: () => handled((h) => c.read(space(4), null, h)),
    });
  }),
  'group/accept-after-shutdown': inGroup(async (watch, group) => {
    const s = await boundServer({ group });
    const accept = s.accept();
    group.shutdown();
    await watch.see({
      connect: () => newSocket().connect(s.getLocalAddress()!),
      accept: () => accept,
      isOpen: () => s.isOpen(),
    });
  }),
};
