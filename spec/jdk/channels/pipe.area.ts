import { Pipe } from 'rx-channels';
import { one } from '../../support/values.js';
import { data, readText, space } from './fixtures.js';
import { type Area, settle } from './replay.js';

export const scenarios: Area['scenarios'] = {
  'pipe/eof': async (watch) => {
    const { source, sink } = Pipe.open();
    await watch.see({ write: () => sink.write$(data('hi')) });
    await sink.close();
    await watch.see({
      first: () => readText(source, 4),
      second: () => source.read$(space(4)),
      sourceIsOpen: () => source.isOpen(),
    });
  },
  'pipe/broken': async (watch) => {
    const { source, sink } = Pipe.open();
    await source.close();
    await watch.see({
      write: () => sink.write$(data('x')),
      sinkIsOpen: () => sink.isOpen(),
      read: () => source.read$(space(1)),
    });
  },
  'pipe/close-during-read': (watch) => {
    const { source } = Pipe.open();
    void settle().then(() => source.close());
    return watch.see({ read: () => source.read$(space(1)) });
  },
  'pipe/interrupt-read': (watch) => {
    const thread = new AbortController();
    const { source, sink } = Pipe.open({ interruptSignal: thread.signal });
    void settle().then(() => thread.abort());
    return watch.see({
      read: () => source.read$(space(1)),
      sourceIsOpen: () => source.isOpen(),
      sinkIsOpen: () => sink.isOpen(),
    });
  },
  'pipe/close-during-write': async (watch) => {
    const { sink } = Pipe.open();
    void settle().then(() => void sink.close());
    await watch.see({ returnsPartialCount: async () => (await one(sink.write$(space(4 << 20)))) < 4 << 20 });
    sink.abort();
  },
};

export const differences: Area['differences'] = {
  'pipe/broken': {
    reason: 'Every operation that begins after the close gets the same exception.',
    ours: { read: { throws: 'ClosedChannelException' } },
  },
  'pipe/interrupt-read': {
    reason: 'An interruptSignal belongs to channels, not to a thread, and both ends of a pipe have its options.',
    ours: { sinkIsOpen: false },
  },
  'pipe/close-during-write': {
    reason: 'A write is never partial. The close goes on delivering its bytes, and reports those that it cannot.',
    ours: { returnsPartialCount: { throws: 'AsynchronousCloseException' } },
  },
};

export const elsewhere: Area['elsewhere'] = { 'pipe/non-blocking': 'all' };
