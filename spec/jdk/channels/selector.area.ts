import { Pipe, SelectionKey, Selector } from 'rx-channels';
import { DatagramChannel } from 'rx-channels/node';
import { VirtualTimeScheduler } from 'rxjs';
import { LOOPBACK, owned } from '../../support/resources.js';
import { one } from '../../support/values.js';
import { data, newServer, newSocket, space } from './fixtures.js';
import { type Area, settle, type Watch } from './replay.js';

const { OP_READ, OP_WRITE } = SelectionKey;

/** "Given a non-blocking pipe whose source is registered for OP_READ". */
function registered(scheduler?: VirtualTimeScheduler) {
  const { source, sink } = Pipe.open();
  const selector = Selector.open({ scheduler });
  return { source, sink, selector, key: source.configureBlocking(false).register(selector, OP_READ) };
}

const given = (run: (watch: Watch, given: ReturnType<typeof registered>) => Promise<void>) => (watch: Watch) =>
  run(watch, registered());

/** Selects in virtual time. Gives the count, and whether any time passed. */
function timedSelect(selector: Selector, scheduler: VirtualTimeScheduler, waitMs: number) {
  const start = scheduler.now();
  let result: unknown[] = [];
  selector.select$(waitMs).subscribe((count) => (result = [count, scheduler.now() > start]));
  scheduler.flush();
  return result;
}

export const scenarios: Area['scenarios'] = {
  'selector/valid-ops': (watch) =>
    watch.see({
      source: () => Pipe.open().source.validOps(),
      sink: () => Pipe.open().sink.validOps(),
      socket: () => newSocket().validOps(),
      server: () => newServer().validOps(),
      datagram: () => owned(DatagramChannel.open()).validOps(),
    }),
  'selector/register-rules': async (watch) => {
    const { source } = Pipe.open();
    const [selector, closed] = [Selector.open(), Selector.open()];
    await closed.close();
    await watch.see({
      blocking: () => source.register(selector, OP_READ),
      invalidOps: () => source.configureBlocking(false).register(selector, OP_WRITE),
      zeroOps: () => source.register(selector, 0),
      closedSelector: () => source.register(closed, OP_READ),
    });
    await source.close();
    await watch.see({ closedChannel: () => source.register(selector, OP_READ) });
  },
  'selector/register-twice': given((watch, { source, selector, key }) =>
    watch.see({
      attachReturns: () => key.attach('one'),
      sameKey: () => source.register(selector, 0) === key,
      interestOps: () => key.interestOps(),
      attachment: () => key.attachment(),
      invalidInterest: () => key.interestOps(OP_WRITE),
    }),
  ),
  'selector/blocking-mode': given(async (watch, { source, key }) => {
    await watch.see({ registered: () => source.configureBlocking(true) });
    key.cancel();
    await watch.see({ cancelled: () => source.configureBlocking(true) });
  }),
  'selector/cancel': given(async (watch, { source, selector, key }) => {
    key.cancel();
    await watch.see({
      isValid: () => key.isValid(),
      interestOps: () => key.interestOps(),
      readyOps: () => key.readyOps(),
      channel: () => key.channel(),
      isRegistered: () => source.isRegistered(),
      keys: () => selector.keys().size,
      register: () => source.register(selector, OP_READ),
    });
    selector.selectNow();
    await watch.see({
      keysAfterSelect: () => selector.keys().size,
      registerGivesNewKey: () => source.register(selector, OP_READ) !== key,
    });
  }),
  'selector/select-count': given(async (watch, { sink, selector }) => {
    await watch.see({ empty: () => selector.selectNow() });
    sink.tryWrite(data('x'));
    await watch.see({
      ready: () => selector.selectNow(),
      stillSelected: () => selector.selectNow(),
      selectedKeys: () => selector.selectedKeys().size,
    });
    selector.selectedKeys().clear();
    await watch.see({ afterClear: () => selector.selectNow() });
  }),
  'selector/select-already-selected': (watch) => {
    const scheduler = new VirtualTimeScheduler();
    const { sink, selector } = registered(scheduler);
    sink.tryWrite(data('x'));
    selector.selectNow();
    const [count, waited] = timedSelect(selector, scheduler, 5000);
    return watch.see({ select: () => count, selectWaited: () => waited });
  },
  'selector/stale-key': given(async (watch, { source, sink, selector, key }) => {
    sink.tryWrite(data('x'));
    selector.selectNow();
    source.tryRead(space(1));
    await watch.see({
      selectAfterRead: () => selector.selectNow(),
      selectedKeys: () => selector.selectedKeys().size,
      isReadable: () => key.isReadable(),
    });
    key.cancel();
    await watch.see({ selectedKeysAfterCancel: () => selector.selectedKeys().size });
    selector.selectNow();
    await watch.see({ selectedKeysAfterSelect: () => selector.selectedKeys().size });
  }),
  'selector/ready-ops-accumulate': async (watch) => {
    const [channel, sender] = [owned(DatagramChannel.open()), owned(DatagramChannel.open())];
    await Promise.all([one(channel.bind$(LOOPBACK)), one(sender.bind$(LOOPBACK))]);
    const selector = Selector.open();
    const key = channel.configureBlocking(false).register(selector, OP_READ | OP_WRITE);
    const select = () => [selector.selectNow(), key.readyOps()];
    await watch.see({ firstCountAndReadyOps: select });
    await one(sender.send$(data('x'), channel.getLocalAddress()!));
    await settle();
    key.interestOps(OP_READ);
    await watch.see({ secondCountAndReadyOps: select });
    selector.selectedKeys().clear();
    await watch.see({ thirdCountAndReadyOps: select });
  },
  'selector/key-sets': given((watch, { selector, key }) =>
    watch.see({
      add: () => (selector.selectedKeys() as Set<SelectionKey>).add(key),
      remove: () => (selector.keys() as Set<SelectionKey>).delete(key),
      select: () => selector.select$(-1),
    }),
  ),
  'selector/eof-is-readable': given(async (watch, { source, sink, selector, key }) => {
    await sink.close();
    await watch.see({
      select: () => selector.selectNow(),
      readyOps: () => key.readyOps(),
      read: () => source.tryRead(space(1)),
    });
  }),
  'selector/wakeup-before': async (watch) => {
    const scheduler = new VirtualTimeScheduler();
    const { selector } = registered(scheduler);
    const select = (name: string) => {
      const [count, waited] = timedSelect(selector, scheduler, 400);
      return watch.see({ [name]: () => count, [`${name}Waited`]: () => waited });
    };
    selector.wakeup().wakeup();
    await select('first');
    await select('second');
    selector.wakeup().selectNow();
    await select('afterSelectNow');
  },
  'selector/release-select': given((watch, { selector }) => {
    const thread = new AbortController();
    const releasedBy = (release: () => unknown, signal?: AbortSignal) => () => {
      void settle().then(release);
      return selector.select$({ signal });
    };
    return watch.see({
      wakeup: releasedBy(() => selector.wakeup()),
      interrupt: releasedBy(() => thread.abort('interrupt'), thread.signal),
      isOpenAfterInterrupt: () => selector.isOpen(),
      close: releasedBy(() => selector.close()),
    });
  }),
  'selector/close-channel': given(async (watch, { source, selector, key }) => {
    void source.close();
    await watch.see({ isValid: () => key.isValid(), keys: () => selector.keys().size });
    selector.selectNow();
    await watch.see({ keysAfterSelect: () => selector.keys().size });
  }),
  'selector/after-close': given((watch, { source, selector, key }) => {
    void selector.close();
    return watch.see({
      'key.isValid': () => key.isValid(),
      'source.isOpen': () => source.isOpen(),
      'source.isRegistered': () => source.isRegistered(),
      selectNow: () => selector.selectNow(),
      keys: () => selector.keys(),
      selectedKeys: () => selector.selectedKeys(),
      wakeup: () => selector.wakeup(),
      close: () => selector.close(),
    });
  }),
};

export const differences: Area['differences'] = {
  'selector/release-select': {
    reason: 'There is no thread to interrupt. A select is cancelled by its signal, like any other operation.',
    ours: { interrupt: { throws: 'CancellationException' } },
  },
};
