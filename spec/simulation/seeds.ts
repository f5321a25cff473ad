import { setTimeout } from 'node:timers/promises';
import { config } from 'rxjs';
import { THROWN } from './world.js';

/** Runs the schedules with seeds from `first` on, and returns the sum of their results. An error names the seed. */
export async function runSeeds(first: number, count: number, run: (seed: number) => number | Promise<number>) {
  const { onUnhandledError } = config;
  const strays: unknown[] = [];
  config.onUnhandledError = (error) => error === THROWN || strays.push(error);
  let sum = 0;
  let seed = first;
  try {
    for (; seed < first + count; seed++) {
      sum += await run(seed);
      if (seed % 500 === 0) await setTimeout();
    }
  } catch (cause) {
    throw new Error(`Seed ${seed}: ${(cause as Error).message}`, { cause });
  } finally {
    // RxJS reports an unhandled error from a timer of its own.
    await setTimeout();
    config.onUnhandledError = onUnhandledError;
  }
  if (strays.length > 0) throw strays[0];
  return sum;
}
