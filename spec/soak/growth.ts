import assert from 'node:assert/strict';
import { Channels, ndjson, Pipe, pullMap } from 'rx-channels';
import { count, mergeMap, range, repeat } from 'rxjs';
import { one } from '../support/values.js';

function* repeated<T>(item: T, times: number) {
  for (let i = 0; i < times; i++) yield item;
}

const LINES = Buffer.from('{"level":"info","text":"a line of a log"}\n'.repeat(1000));

/** Each job has a usual size, and returns how many items it saw. */
const JOBS: Record<string, [size: number, run: (size: number) => Promise<number>]> = {
  lines: [
    1_000_000,
    (size) =>
      one(
        Channels.newChannel(repeated(LINES, size / 1000))
          .lines$()
          .pipe(count()),
      ),
  ],
  ndjson: [
    200_000,
    (size) =>
      one(
        Channels.newChannel(repeated(LINES, size / 1000))
          .framed(ndjson())
          .values$()
          .pipe(count()),
      ),
  ],
  pullMap: [
    200_000,
    (size) =>
      one(
        Channels.newChannel(repeated(LINES, size / 1000))
          .lines$()
          .pullMap((line) => [line])
          .pipe(count()),
      ),
  ],
  'pullMaps of one stream': [
    2000,
    (size) => {
      const lines$ = Channels.newChannel(['x\n'.repeat(size)]).lines$({ timeout: 60_000 });
      return one(
        range(size).pipe(
          mergeMap(() => lines$.pullMap(async (line) => line)),
          count(),
        ),
      );
    },
  ],
  'gates on one stream': [
    2000,
    (size) => {
      const gated$ = Channels.newChannel(['x\n'])
        .lines$()
        .pipe(pullMap(async (line) => line));
      return one(
        range(size).pipe(
          mergeMap(() => gated$),
          count(),
        ),
      );
    },
  ],
  'one line in 8-byte chunks': [
    1_000_000,
    async (size) => (await Channels.newChannel(repeated(LINES.subarray(0, 8), size / 8)).readLine())!.length,
  ],
  'lines and bytes in turn': [
    100_000,
    (size) => {
      const channel = Channels.newChannel(repeated(LINES, size / 500));
      return one(
        channel
          .lines$()
          .pullMap(() => channel.readExactly$(42))
          .pipe(count()),
      );
    },
  ],
  'writes through a pipe': [
    100_000,
    async (size) => {
      const { source, sink } = Pipe.open();
      const reading = one(source.lines$().pipe(count()));
      await one(range(100).pipe(mergeMap(() => sink.writeLine$('a line').pipe(repeat(size / 100)))));
      await sink.close();
      return reading;
    },
  ],
};

async function measure(size: number, run: (size: number) => Promise<number>) {
  globalThis.gc!();
  const used = () => process.memoryUsage().heapUsed + process.memoryUsage().arrayBuffers;
  const before = used();
  let peak = before;
  const sampler = setInterval(() => (peak = Math.max(peak, used())), 10);
  const { user, system } = process.cpuUsage();
  assert.equal(await run(size), size);
  const after = process.cpuUsage();
  clearInterval(sampler);
  return { time: after.user + after.system - user - system, memory: Math.max(peak, used()) - before };
}

/** Ten times the input may take ten times the time and the memory. Twice that allows for noise, and rules out a square. */
export async function tenTimes() {
  const report = [];
  for (const [name, [size, run]] of Object.entries(JOBS)) {
    const usual = await measure(size, run);
    const large = await measure(10 * size, run);
    const [time, memory] = [large.time / usual.time, large.memory / Math.max(usual.memory, 4_000_000)];
    assert.ok(time < 20 && memory < 20, `${name}: ${time} times the time, ${memory} times the memory`);
    report.push(
      `\n   ${name}: time ×${time.toFixed(1)}, peak memory ${(usual.memory / 1e6).toFixed(0)} to ${(large.memory / 1e6).toFixed(0)} MB`,
    );
  }
  return report.join('');
}
