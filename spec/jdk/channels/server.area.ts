import { isDeepStrictEqual } from 'node:util';
import { LOOPBACK, owned } from '../../support/resources.js';
import { boundServer, data, newServer, newSocket, readText } from './fixtures.js';
import { type Area, handled } from './replay.js';

export const scenarios: Area['scenarios'] = {
  'server/not-yet-bound': (watch) => {
    const s = newServer();
    return watch.see({
      acceptFuture: () => s.accept(),
      acceptHandler: () => handled((h) => s.accept(null, h)),
      getLocalAddress: () => s.getLocalAddress(),
    });
  },
  'server/already-bound': async (watch) => {
    const s = await boundServer();
    await watch.see({ bind: () => s.bind$(LOOPBACK) });
  },
  'server/port-in-use': async (watch) => {
    const taken = (await boundServer()).getLocalAddress();
    const s = newServer();
    await watch.see({ bind: () => s.bind$(taken), isOpen: () => s.isOpen(), bindFreePort: () => s.bind$(LOOPBACK) });
  },
  'server/accept-pending': async (watch) => {
    const s = await boundServer();
    const first = s.accept();
    await watch.see({ second: () => s.accept() });
    await newSocket().connect(s.getLocalAddress()!);
    await watch.see({ first: () => first });
    owned(await first);
  },
  'server/close-during-accept': async (watch) => {
    const s = await boundServer();
    const accept = handled((h) => s.accept(null, h));
    await s.close();
    await watch.see({ accept: () => accept });
  },
  'server/after-close': async (watch) => {
    const s = await boundServer();
    await s.close();
    await watch.see({
      acceptFuture: () => s.accept(),
      acceptHandler: () => handled((h) => s.accept(null, h)),
      bind: () => s.bind$(LOOPBACK),
      getLocalAddress: () => s.getLocalAddress(),
      close: () => s.close(),
    });
  },
  'server/backlog': async (watch) => {
    const s = await boundServer();
    const c = newSocket();
    await watch.see({ connect: () => c.connect(s.getLocalAddress()!), write: () => c.write(data('hi')) });
    const accepted = owned(await s.accept());
    await s.close();
    await watch.see({
      read: () => readText(accepted, 4),
      addressesMatch: () => isDeepStrictEqual(accepted.getRemoteAddress(), c.getLocalAddress()),
    });
  },
};

export const elsewhere: Area['elsewhere'] = {
  // It listens on every interface, so spec/real/jvm replays it in a network namespace.
  'server/bind-null': 'all',
  'server/options': 'all',
};
