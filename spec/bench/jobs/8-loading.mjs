// This file imports neither library, so that each sample loads them for the first time.
import { createRequire } from 'node:module';

const resultOf = (...values) => ({ count: values.filter((value) => typeof value === 'function').length, checksum: 0 });

const loading = (keyword, load) => ({
  name: `Loading \`rx-channels/node\` with \`${keyword}\`, once RxJS is loaded`,
  peerName: 'loading RxJS',
  // That is 0.6 of the time that RxJS takes.
  target: { 20: 1.67, 24: 1.67 },
  async ours(_, { startClock }) {
    await load('rxjs');
    startClock();
    const { FileChannel, followFile$ } = await load('rx-channels/node');
    return resultOf(FileChannel, followFile$);
  },
  async peer() {
    const { Observable, map } = await load('rxjs');
    return resultOf(Observable, map);
  },
});

export default [loading('require', createRequire(import.meta.url)), loading('import', (name) => import(name))];
