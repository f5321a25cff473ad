import { Channels, Pipe } from 'rx-channels';
import { bytes } from '../../support/values.js';
import { space } from './fixtures.js';
import type { Area } from './replay.js';

function nonBlockingPipe() {
  const { source, sink } = Pipe.open();
  return { source: source.configureBlocking(false), sink: sink.configureBlocking(false) };
}

export const scenarios: Area['scenarios'] = {
  'pipe/non-blocking': (watch) => {
    const { source, sink } = nonBlockingPipe();
    const buffer = space(4 << 20);
    return watch.see({
      read: () => source.tryRead(space(1)),
      firstWriteIsPartial: () => sink.tryWrite(buffer) > 0 && buffer.hasRemaining(),
      secondWrite: () => sink.tryWrite(buffer),
    });
  },
  'channels/non-blocking': (watch) => {
    const { source, sink } = nonBlockingPipe();
    return watch.see({
      write: () => Channels.newOutputStream(sink).getWriter().write(bytes('x')),
      read: async () => (await Channels.newInputStream(source).getReader().read()).value!.length,
    });
  },
};

export const differences: Area['differences'] = {
  'channels/non-blocking': {
    reason: 'Web streams and $ operations wait without blocking, so they work in both modes.',
    ours: { write: 'ok', read: 1 },
  },
};
