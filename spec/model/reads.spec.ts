import fc from 'fast-check';
import { scenario } from './scenario.js';
import { Session } from './session.js';

// For a longer run: MODEL_RUNS=20000 MODEL_SEED=2 npx jest spec/model
const numRuns = Number(process.env.MODEL_RUNS ?? 200);
const seed = Number(process.env.MODEL_SEED ?? 1);

beforeEach(() => void jest.useFakeTimers({ doNotFake: ['setImmediate', 'nextTick', 'queueMicrotask'] }));
afterEach(() => void jest.useRealTimers());

it(
  'any mix of reads, cut short in any way, agrees with a plain model of the input',
  () =>
    fc.assert(
      fc.asyncProperty(scenario, (value) => new Session(value).play()),
      { numRuns, seed, includeErrorInReport: true },
    ),
  30_000 + 100 * numRuns,
);
