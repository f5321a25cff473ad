import { one } from '../../support/values.js';
import { hello, sharedHello } from './file-fixtures.js';
import { data } from './fixtures.js';
import type { Area } from './replay.js';

export const scenarios: Area['scenarios'] = {
  'lock/whole-file': hello(async (watch, f) => {
    const lock = await one(f.lock$());
    await watch.see({
      position: () => lock.position(),
      size: () => String(lock.size()),
      isShared: () => lock.isShared(),
      isValidAfterRelease: () => (lock.release(), lock.isValid()),
      secondRelease: () => lock.release(),
      lockAgain: () => f.lock$(),
    });
  }),
  'lock/overlap': sharedHello(async (watch, open) => {
    const [f, other] = [await open(), await open()];
    const lock = await one(f.lock$(0, 4, false));
    await watch.see({
      'overlaps(3,1)': () => lock.overlaps(3, 1),
      'overlaps(4,1)': () => lock.overlaps(4, 1),
      'same.lock(3,2)': () => f.lock$(3, 2, false),
      'other.tryLock(3,2)': () => other.tryLock(3, 2, false),
      'other.tryLock(4,100)': () => other.tryLock(4, 100, false),
      'other.write': () => other.write$(data('x')),
    });
  }),
  'lock/shared': sharedHello(async (watch, open) => {
    const [first, second] = [await open({ read: true }), await open({ read: true })];
    await watch.see({
      isShared: async () => (await one(first.lock$(0, 4, true))).isShared(),
      second: () => second.tryLock(0, 4, true),
    });
  }),
  'lock/wrong-mode': sharedHello(async (watch, open) => {
    const [reader, writer] = [await open({ read: true }), await open({ write: true })];
    await watch.see({ exclusive: () => reader.lock$(), shared: () => writer.lock$(0, 1, true) });
  }),
  'lock/release-on-close': sharedHello(async (watch, open) => {
    const [f, other] = [await open(), await open({ write: true })];
    const lock = await one(f.lock$());
    void f.close();
    await watch.see({ isValid: () => lock.isValid(), release: () => lock.release(), other: () => other.tryLock() });
  }),
  'async-file/lock': hello(async (watch, f) => {
    const lock = await f.lock().get();
    await watch.see({
      secondLock: () => f.lock(),
      tryLock: () => f.tryLock(),
      'lock.channel': () => lock.channel(),
      'lock.acquiredBy': () => lock.acquiredBy(),
      isValidAfterClose: () => f.close().then(() => lock.isValid()),
    });
  }),
};

export const differences: Area['differences'] = {
  'lock/whole-file': {
    reason: 'Sizes are numbers, which are exact only this far.',
    ours: { size: String(Number.MAX_SAFE_INTEGER) },
  },
  'async-file/lock': { reason: 'There is one class for files.', ours: { 'lock.channel': 'ok' } },
};
