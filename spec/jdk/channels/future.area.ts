import { type Future, TimeUnit } from 'rx-channels';
import { boundServer, data, pair, space, textIn, tooMuch } from './fixtures.js';
import { type Area, PENDING, settle, type Watch } from './replay.js';

const cancelTwice = (watch: Watch, future: Future<unknown>, mayInterrupt: boolean) =>
  watch.see({
    cancel: () => future.cancel(mayInterrupt),
    secondCancel: () => future.cancel(mayInterrupt),
    isDone: () => future.isDone(),
    isCancelled: () => future.isCancelled(),
    get: () => future.get(),
  });

const cancelling = (mayInterrupt: boolean): Area['scenarios'] => ({
  [`future/cancel-read-${mayInterrupt}`]: pair(async (watch, a) => {
    await cancelTwice(watch, a.read(space(4)), mayInterrupt);
    await watch.see({ isOpen: () => a.isOpen(), nextRead: () => a.read(space(4)), write: () => a.write(data('x')) });
  }),
  [`future/cancel-write-${mayInterrupt}`]: pair(async (watch, a) => {
    const read = a.read(space(4));
    await cancelTwice(watch, a.write(tooMuch()), mayInterrupt);
    await watch.see({ isOpen: () => a.isOpen(), nextWrite: () => a.write(data('x')), outstandingRead: () => read });
  }),
  [`future/cancel-accept-${mayInterrupt}`]: async (watch) => {
    const s = await boundServer();
    await cancelTwice(watch, s.accept(), mayInterrupt);
    await watch.see({ isOpen: () => s.isOpen(), nextAccept: () => s.accept() });
  },
});

export const scenarios: Area['scenarios'] = {
  'future/get-timeout': pair(async (watch, a, b) => {
    const read = a.read(space(4));
    await watch.see({
      getWithTimeout: () => read.get(50, TimeUnit.MILLISECONDS),
      isDoneAfterTimeout: () => read.isDone(),
    });
    b.write(data('x'));
    await watch.see({ get: () => read.get(), secondGet: () => read.get() });
  }),
  ...cancelling(false),
  ...cancelling(true),
  'future/cancel-completed': pair(async (watch, a) => {
    const write = a.write(data('x'));
    await write;
    await cancelTwice(watch, write, true);
    await watch.see({ isOpen: () => a.isOpen() });
  }),
  'future/cancel-failed': pair(async (watch, a) => {
    const read = a.read(space(4));
    void a.close();
    await cancelTwice(watch, read, true);
    await watch.see({ read: () => read });
  }),
  'future/cancelled-read-buffer': pair(async (watch, a, b) => {
    const target = space(4);
    a.read(target).cancel(false);
    await b.write(data('x'));
    await settle();
    await watch.see({ bufferContent: () => textIn(target) });
  }),
};

export const differences: Area['differences'] = {
  'future/cancel-read-false': {
    reason: 'A cancelled read consumed nothing, so reading can go on.',
    ours: { nextRead: PENDING },
  },
  'future/cancel-accept-false': {
    reason: 'A cancelled accept took no connection, so accepting can go on.',
    ours: { nextAccept: PENDING },
  },
  'future/cancelled-read-buffer': {
    reason: 'The bytes stay in the channel for the next read.',
    ours: { bufferContent: '' },
  },
};

export const meaningless: Area['meaningless'] = {
  'future/interrupt-get': { reason: 'No thread waits in get().', names: 'all' },
};
