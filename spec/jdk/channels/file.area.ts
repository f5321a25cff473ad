import { tempPath } from '../../support/resources.js';
import { one } from '../../support/values.js';
import { ABSENT_OPTIONS, hello, openHello, opening } from './file-fixtures.js';
import { data, readText, space, textIn } from './fixtures.js';
import type { Area } from './replay.js';

export const scenarios: Area['scenarios'] = {
  'file/open-existing': opening('file/open-existing', 'hello'),
  'file/open-missing': opening('file/open-missing', undefined),
  'file/wrong-mode': async (watch) => {
    const [reader, writer] = [await openHello({ read: true }), await openHello({ write: true })];
    await watch.see({
      writeOnRead: () => reader.write$(data('x')),
      truncateOnRead: () => reader.truncate$(0),
      readOnWrite: () => writer.read$(space(1)),
      forceOnRead: () => reader.force$(true),
      forceOnWrite: () => writer.force$(true),
    });
  },
  'file/read': hello((watch, f) =>
    watch.see({
      first: () => readText(f, 3),
      second: () => readText(f, 8),
      third: () => f.read$(space(8)),
      zeroRemaining: () => f.read$(space(0)),
      readOnlyBuffer: () => f.read$(space(1).asReadOnlyBuffer()),
    }),
  ),
  'file/positional': hello((watch, f, content) =>
    watch.see({
      write: () => f.write$(data('XY'), 1),
      readAt3: () => f.read$(space(8), 3),
      readAt5: () => f.read$(space(8), 5),
      position: () => f.position(),
      content,
    }),
  ),
  'file/past-end': hello(async (watch, f, content) => {
    await one(f.position$(8));
    await watch.see({
      sizeBeforeWrite: () => f.size$(),
      read: () => f.read$(space(1)),
      write: () => f.write$(data('x')),
      position: () => f.position(),
      content,
    });
  }),
  'file/negative': hello((watch, f) =>
    watch.see({
      position: () => f.position$(-1),
      read: () => f.read$(space(1), -1),
      write: () => f.write$(data('x'), -1),
      truncate: () => f.truncate$(-1),
      transferTo: () => f.transferTo$(-1, 1, f),
      transferFrom: () => f.transferFrom$(f, -1, 1),
      lock: () => f.lock$(-1, 1, false),
      map: () => f.map$('READ_ONLY', -1, 1),
    }),
  ),
  'file/truncate': truncating(4, 2),
  'file/truncate-larger': truncating(20, 10),
  'file/append': hello(
    async (watch, f, content) => {
      await watch.see({ initialPosition: () => f.position() });
      await one(f.position$(0));
      await watch.see({ positionAfterSetting0: () => f.position() });
      await one(f.write$(data('x')));
      await watch.see({ position: () => f.position(), content });
    },
    { append: true },
  ),
  'file/append-positional': hello(
    async (watch, f, content) => {
      await one(f.write$(data('x'), 0));
      await watch.see({ position: () => f.position(), content });
    },
    { append: true },
  ),
  'file/scatter-gather': hello(async (watch, f) => {
    const targets = [2, 8].map(space);
    await watch.see({ write: () => f.write$(['AB', 'C'].map(data)) });
    await one(f.position$(0));
    const read = () => f.read$(targets);
    await watch.see({ read, secondRead: read, buffers: () => targets.map(textIn) });
  }),
  'file/transfer-to': hello(async (watch, f) => {
    const path = tempPath('');
    const [target, reader] = [await openHello({ write: true }, path), await openHello({ read: true }, path)];
    await watch.see({
      '(1,100)': () => f.transferTo$(1, 100, target),
      '(9,1)': () => f.transferTo$(9, 1, target),
      readOnlyTarget: () => f.transferTo$(0, 1, reader),
      sourcePosition: () => f.position(),
      targetPosition: () => target.position(),
      targetContent: () => readText(reader, 8),
    });
  }),
  'file/transfer-from': hello(async (watch, f, content) => {
    const source = await openHello({ read: true }, tempPath('ABC'));
    await watch.see({
      '(9,3)': () => f.transferFrom$(source, 9, 3),
      '(4,100)': () => f.transferFrom$(source, 4, 100),
      '(0,1)': () => f.transferFrom$(source, 0, 1),
      sourcePosition: () => source.position(),
      position: () => f.position(),
      content,
    });
  }),
  'file/after-close': hello(async (watch, f) => {
    await f.close();
    await watch.see({
      read: () => f.read$(space(1)),
      write: () => f.write$(data('x')),
      position: () => f.position(),
      size: () => f.size$(),
      truncate: () => f.truncate$(0),
      force: () => f.force$(true),
      tryLock: () => f.tryLock(),
      map: () => f.map$('READ_ONLY', 0, 1),
      close: () => f.close(),
    });
  }),
  'file/interrupted': async (watch) => {
    const thread = new AbortController();
    const f = await openHello({ interruptSignal: thread.signal });
    thread.abort();
    await watch.see({
      read: () => f.read$(space(1)),
      stillInterrupted: () => thread.signal.aborted,
      isOpen: () => f.isOpen(),
    });
  },
};

function truncating(position: number, size: number) {
  return hello(async (watch, f, content) => {
    await one(f.position$(position));
    await one(f.truncate$(size));
    await watch.see({ position: () => f.position(), content });
  });
}

export const meaningless: Area['meaningless'] = {
  'file/open-existing': ABSENT_OPTIONS,
  'file/open-missing': ABSENT_OPTIONS,
};
