import { TimeUnit } from 'rx-channels';
import { LOOPBACK } from '../../support/resources.js';
import { one } from '../../support/values.js';
import { data, newSocket, pair, readText, space, textIn, tooMuch } from './fixtures.js';
import { type Area, handled, PENDING, settle } from './replay.js';

const { MILLISECONDS, SECONDS } = TimeUnit;

export const scenarios: Area['scenarios'] = {
  'socket/read-write': pair((watch, a, b) => {
    const target = space(8).position(1);
    return watch.see({
      write: () => b.write(data('hello')),
      read: () => a.read(target),
      position: () => target.position(),
      limit: () => target.limit(),
    });
  }),
  'socket/small-buffer': pair(async (watch, a, b) => {
    await b.write(data('hello'));
    await watch.see({ first: () => readText(a, 3), second: () => readText(a, 3) });
  }),
  'socket/close-during-read': pair((watch, a) => {
    const read = handled((h) => a.read(space(4), null, h));
    void a.close();
    return watch.see({ read: () => read });
  }),
  'socket/close-during-write': pair((watch, a) => {
    const write = a.write(tooMuch());
    void a.close();
    return watch.see({ write: () => write });
  }),
  'socket/after-close': pair(async (watch, a, b) => {
    await a.close();
    await watch.see({
      readFuture: () => a.read(space(4)),
      readHandler: () => handled((h) => a.read(space(4), null, h)),
      writeFuture: () => a.write(data('x')),
      writeHandler: () => handled((h) => a.write(data('x'), null, h)),
      connect: () => a.connect(b.getLocalAddress()!),
      bind: () => a.bind$(LOOPBACK),
      shutdownInput: () => a.shutdownInput(),
      shutdownOutput: () => a.shutdownOutput$(),
      getLocalAddress: () => a.getLocalAddress(),
      getRemoteAddress: () => a.getRemoteAddress(),
    });
  }),
  'socket/double-close': pair(async (watch, a) => {
    await a.close();
    await watch.see({ secondClose: () => a.close(), isOpen: () => a.isOpen() });
  }),
  'socket/read-pending': pair(async (watch, a, b) => {
    const first = a.read(space(4));
    await watch.see({
      secondFuture: () => a.read(space(4)),
      secondHandler: () => handled((h) => a.read(space(4), null, h)),
      secondZeroRemaining: () => a.read(space(0)),
    });
    b.write(data('x'));
    await watch.see({ first: () => first });
  }),
  'socket/write-pending': pair((watch, a) => {
    a.write(tooMuch());
    return watch.see({
      secondFuture: () => a.write(data('x')),
      secondHandler: () => handled((h) => a.write(data('x'), null, h)),
    });
  }),
  'socket/write-during-read': pair((watch, a) => {
    const read = a.read(space(4));
    return watch.see({ write: () => a.write(data('x')), read: () => read });
  }),
  'socket/partial-write': pair(async (watch, a, b) => {
    const source = space(32 << 20);
    const write = a.write(source);
    await settle();
    expect(write.isDone()).toBe(false);
    b.shutdownInput();
    const count = await write;
    await watch.see({
      someButNotAll: () => count > 0 && source.hasRemaining(),
      positionEqualsResult: () => source.position() === count,
    });
  }),
  'socket/read-timeout': pair(async (watch, a, b) => {
    await watch.see({
      read: () => handled((h) => a.read(space(4), 50, MILLISECONDS, null, h)),
      isOpen: () => a.isOpen(),
    });
    await b.write(data('x'));
    await watch.see({ nextRead: () => a.read(space(4)), write: () => a.write(data('y')) });
  }),
  'socket/write-timeout': pair(async (watch, a, b) => {
    await watch.see({
      write: () => handled((h) => a.write(tooMuch(), 20, MILLISECONDS, null, h)),
      isOpen: () => a.isOpen(),
      nextWrite: () => a.write(data('x')),
    });
    await b.write(data('x'));
    await watch.see({ read: () => a.read(space(4)) });
  }),
  'socket/no-timeout': pair((watch, a, b) =>
    watch.see({
      zero: () => handled((h) => a.read(space(4), 0, MILLISECONDS, null, h)),
      negative: () => handled((h) => b.read(space(4), -1, MILLISECONDS, null, h)),
    }),
  ),
  'socket/zero-remaining': pair((watch, a) =>
    watch.see({ read: () => a.read(space(0)), write: () => a.write(space(0)) }),
  ),
  'socket/read-only-buffer': pair((watch, a) =>
    watch.see({
      readFuture: () => a.read(space(4).asReadOnlyBuffer()),
      readHandler: () => handled((h) => a.read(space(4).asReadOnlyBuffer(), null, h)),
      write: () => a.write(data('x').asReadOnlyBuffer()),
    }),
  ),
  'socket/eof': pair(async (watch, a, b) => {
    await b.write(data('hi'));
    void b.close();
    const read = () => a.read(space(8));
    const zeroRemaining = () => a.read(space(0));
    await watch.see({ first: read, second: read, third: read, zeroRemaining, isOpen: () => a.isOpen() });
  }),
  'socket/reset': pair(async (watch, a, b) => {
    const read = a.read(space(4));
    await a.write(data('x'));
    await settle();
    await b.close();
    await watch.see({
      read: () => read,
      nextRead: () => a.read(space(4)),
      write: () => a.write(data('x')),
      isOpen: () => a.isOpen(),
    });
  }),
  'socket/shutdown-output': pair(async (watch, a, b) => {
    await one(a.shutdownOutput$());
    await watch.see({
      secondShutdown: () => a.shutdownOutput$(),
      write: () => a.write(data('x')),
      peerRead: () => b.read(space(4)),
      peerWrite: () => b.write(data('x')),
      read: () => a.read(space(4)),
      isOpen: () => a.isOpen(),
    });
  }),
  'socket/shutdown-input': pair(async (watch, a, b) => {
    await b.write(data('x'));
    await settle();
    a.shutdownInput();
    await watch.see({
      secondShutdown: () => a.shutdownInput(),
      read: () => a.read(space(4)),
      zeroRemaining: () => a.read(space(0)),
      write: () => a.write(data('y')),
    });
  }),
  'socket/shutdown-input-during-read': pair(async (watch, a) => {
    const read = a.read(space(4));
    await settle();
    a.shutdownInput();
    await watch.see({ read: () => read });
  }),
  'socket/shutdown-output-during-write': pair((watch, a) => {
    const write = a.write(tooMuch());
    a.shutdownOutput$().subscribe({ error() {} });
    return watch.see({ write: () => write });
  }),
  'socket/not-yet-connected': (watch) => {
    const c = newSocket();
    return watch.see({
      readFuture: () => c.read(space(4)),
      readHandler: () => handled((h) => c.read(space(4), null, h)),
      write: () => c.write(data('x')),
      shutdownInput: () => c.shutdownInput(),
      shutdownOutput: () => c.shutdownOutput$(),
      getLocalAddress: () => c.getLocalAddress(),
      getRemoteAddress: () => c.getRemoteAddress(),
    });
  },
  'socket/already-connected': pair((watch, a) =>
    watch.see({
      connect: () => a.connect(a.getRemoteAddress()!),
      bind: () => a.bind$(LOOPBACK),
      isOpen: () => a.isOpen(),
    }),
  ),
  'socket/already-bound': async (watch) => {
    const c = await one(newSocket().bind$(LOOPBACK));
    await watch.see({ secondBind: () => c.bind$(LOOPBACK) });
  },
  'socket/connect-refused': async (watch) => {
    const deaf = (await one(newSocket().bind$(LOOPBACK))).getLocalAddress()!;
    const c = newSocket();
    await watch.see({ connect: () => c.connect(deaf), isOpen: () => c.isOpen(), secondConnect: () => c.connect(deaf) });
  },
  'socket/bad-address': (watch) => {
    const c = newSocket();
    return watch.see({ connectNull: () => c.connect(null as never), isOpen: () => c.isOpen() });
  },
  'socket/scatter-gather': pair((watch, a, b) => {
    const targets = [1, 0, 3, 4].map(space);
    return watch.see({
      write: () => handled((h) => b.write(['ab', '', 'cde'].map(data), 0, 3, 0, SECONDS, null, h)),
      read: () => handled((h) => a.read(targets, 0, 4, 0, SECONDS, null, h)),
      buffers: () => targets.map(textIn),
    });
  }),
  'socket/scatter-gather-range': pair((watch, a) => {
    const two = ['ab', 'cde'].map(data);
    return watch.see({
      'write(1,1)': () => handled((h) => a.write(two, 1, 1, 0, SECONDS, null, h)),
      'write(-1,1)': () => handled((h) => a.write(two, -1, 1, 0, SECONDS, null, h)),
      'read(1,2)': () => handled((h) => a.read(two, 1, 2, 0, SECONDS, null, h)),
      'read(0,0)': () => handled((h) => a.read(two, 0, 0, 0, SECONDS, null, h)),
    });
  }),
  'socket/null-arguments': pair((watch, a) =>
    watch.see({
      readBuffer: () => a.read(null as never),
      writeBuffer: () => a.write(null as never),
      handler: () => a.read(space(4), null, null as never),
      unitWithZeroTimeout: () => handled((h) => a.write(data('x'), 0, null as never, null, h)),
    }),
  ),
  'socket/attachment': pair(async (watch, a) => {
    const first = handled((h) => a.write(data('x'), 'one', h));
    const ranInsideCall = [first.attachments.length > 0];
    await watch.see({ first: () => first });
    void a.close();
    const second = handled((h) => a.write(data('x'), 'two', h));
    ranInsideCall.push(second.attachments.length > 0);
    await watch.see({
      second: () => second,
      attachments: () => [...first.attachments, ...second.attachments],
      ranOnCallingThread: () => ranInsideCall,
    });
  }),
};

export const differences: Area['differences'] = {
  'socket/partial-write': {
    reason: 'A write takes all its bytes, so that no caller needs a loop.',
    ours: { someButNotAll: false },
  },
  'socket/read-timeout': {
    reason: 'A read that timed out consumed nothing, so reading can go on.',
    ours: { nextRead: { completed: 1 } },
  },
  'socket/no-timeout': {
    reason: 'A negative timeout is most often a deadline that has passed, and must not mean waiting for ever.',
    ours: { negative: { throws: 'IllegalArgumentException' } },
  },
  'socket/reset': {
    reason: 'A broken input must never pass for a complete one. SocketException is a kind of IOException.',
    ours: {
      read: { failed: 'SocketException' },
      nextRead: { failed: 'SocketException' },
      write: { failed: 'SocketException' },
    },
  },
  'socket/shutdown-input': {
    reason: 'A read with no room gives 0 in every state, as it does in Java after the end of the input.',
    ours: { zeroRemaining: { completed: 0 } },
  },
  'socket/shutdown-output-during-write': {
    reason: 'The output ends after the writes before it, so that none of their bytes is lost.',
    ours: { write: PENDING },
  },
  'socket/null-arguments': {
    reason: 'A null unit is refused whatever the timeout, as the Javadoc says of null arguments.',
    ours: { unitWithZeroTimeout: { throws: 'NullPointerException' } },
  },
};

export const meaningless: Area['meaningless'] = {
  'socket/bad-address': { reason: 'An address is plain data, which is resolved on use.', names: ['connect', 'bind'] },
};

export const elsewhere: Area['elsewhere'] = {
  'socket/after-close': ['getOption', 'setOption'],
  'socket/null-arguments': ['option'],
  'socket/options': 'all',
};
