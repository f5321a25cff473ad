import { AbstractInterruptibleChannel, type CompletionHandler, IOException } from 'rx-channels';
import type { Area, Watch } from './replay.js';

class Custom extends AbstractInterruptibleChannel {
  closeCount = 0;
  wasOpenInside: boolean | undefined;
  failsToClose = false;

  override begin() {
    super.begin();
  }

  override end(completed: boolean) {
    super.end(completed);
  }

  protected implCloseChannel(handler: CompletionHandler<void>) {
    this.closeCount++;
    this.wasOpenInside = this.isOpen();
    if (this.failsToClose) throw new IOException('Cannot close.');
    handler.completed();
  }
}

const closeTwice = (failsToClose: boolean) => (watch: Watch) => {
  const c = Object.assign(new Custom(), { failsToClose });
  return watch.see({
    firstClose: () => c.close(),
    secondClose: () => c.close(),
    implCloseChannelCalls: () => c.closeCount,
    isOpenInsideImplCloseChannel: () => c.wasOpenInside,
    isOpen: () => c.isOpen(),
  });
};

const ending = (completed: boolean) => (watch: Watch) => {
  const c = new Custom();
  const work = (between?: () => unknown) => () => {
    c.begin();
    between?.();
    c.end(completed);
  };
  return watch.see({ open: work(), closedBetween: work(() => c.close()), closedBefore: work() });
};

const interrupting = (completed: boolean) => (watch: Watch) => {
  const thread = new AbortController();
  const c = new Custom({ interruptSignal: thread.signal });
  c.begin();
  thread.abort();
  return watch.see({
    end: () => c.end(completed),
    stillInterrupted: () => thread.signal.aborted,
    isOpen: () => c.isOpen(),
    implCloseChannelCalls: () => c.closeCount,
  });
};

export const scenarios: Area['scenarios'] = {
  'interruptible/close-once': closeTwice(false),
  'interruptible/close-throws': closeTwice(true),
  'interruptible/end-false': ending(false),
  'interruptible/end-true': ending(true),
  'interruptible/interrupt-end-false': interrupting(false),
  'interruptible/interrupt-end-true': interrupting(true),
  'interruptible/interrupt-before-begin': (watch) => {
    const interruptSignal = AbortSignal.abort();
    const c = new Custom({ interruptSignal });
    const before = c.isOpen();
    c.begin();
    const after = c.isOpen();
    return watch.see({
      isOpenBeforeBegin: () => before,
      isOpenAfterBegin: () => after,
      end: () => c.end(true),
      stillInterrupted: () => interruptSignal.aborted,
    });
  },
};

export const meaningless: Area['meaningless'] = {
  'interruptible/self-interrupt': { reason: 'A signal is the same whoever fires it.', names: 'all' },
};
