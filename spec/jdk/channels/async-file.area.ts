import { concatMap } from 'rxjs';
import { ABSENT_OPTIONS, hello, openHello, opening } from './file-fixtures.js';
import { data, space } from './fixtures.js';
import { type Area, handled } from './replay.js';

export const scenarios: Area['scenarios'] = {
  'async-file/open-existing': opening('async-file/open-existing', 'hello'),
  'async-file/open-missing': opening('async-file/open-missing', undefined),
  'async-file/read': hello((watch, f) => {
    const [first, second] = [f.read(space(8), 0), f.read(space(8), 3)];
    return watch.see({
      at0: () => first,
      at3: () => second,
      at5: () => f.read(space(8), 5),
      at9: () => f.read(space(8), 9),
      zeroRemaining: () => f.read(space(0), 9),
    });
  }),
  'async-file/write-truncate': hello((watch, f, content) =>
    watch.see({
      write: () => f.write(data('x'), 7),
      force: () => f.force$(true),
      content,
      sizeAfter20: () => f.truncate$(20).pipe(concatMap(() => f.size$())),
      sizeAfter2: () => f.truncate$(2).pipe(concatMap(() => f.size$())),
    }),
  ),
  'async-file/invalid': async (watch) => {
    const [reader, writer] = [await openHello({ read: true }), await openHello({ write: true })];
    await watch.see({
      writeOnRead: () => reader.write(data('x'), 0),
      readOnWrite: () => writer.read(space(1), 0),
      truncateOnRead: () => reader.truncate$(0),
      exclusiveLockOnRead: () => reader.lock(),
      readAtMinus1: () => reader.read(space(1), -1),
      writeAtMinus1: () => writer.write(data('x'), -1),
      readOnlyBuffer: () => reader.read(space(1).asReadOnlyBuffer(), 0),
    });
  },
  'async-file/after-close': hello(async (watch, f) => {
    await f.close();
    await watch.see({
      readFuture: () => f.read(space(1), 0),
      readHandler: () => handled((h) => f.read(space(1), 0, null, h)),
      write: () => f.write(data('x'), 0),
      lock: () => f.lock(),
      tryLock: () => f.tryLock(),
      size: () => f.size$(),
      truncate: () => f.truncate$(0),
      force: () => f.force$(true),
    });
  }),
};

const ONE_CLASS = 'There is one class for files, which can append as FileChannel does.';
const BAD_APPEND = {
  '[READ, APPEND]': { throws: 'IllegalArgumentException' },
  '[APPEND, TRUNCATE_EXISTING]': { throws: 'IllegalArgumentException' },
};

export const differences: Area['differences'] = {
  'async-file/open-existing': {
    reason: ONE_CLASS,
    ours: { ...BAD_APPEND, '[APPEND]': 'hello', '[APPEND, CREATE]': 'hello' },
  },
  'async-file/open-missing': {
    reason: ONE_CLASS,
    ours: { ...BAD_APPEND, '[APPEND]': { throws: 'NoSuchFileException' }, '[APPEND, CREATE]': '' },
  },
  'async-file/after-close': {
    reason: 'Every operation that begins after the close gets the same exception.',
    ours: { truncate: { throws: 'ClosedChannelException' } },
  },
};

export const meaningless: Area['meaningless'] = {
  'async-file/open-existing': ABSENT_OPTIONS,
  'async-file/open-missing': ABSENT_OPTIONS,
};
