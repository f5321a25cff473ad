// Just enough of Jest and of Node to run the specs of the gates from a bundle, in a browser too.
import { equals, subsetEquality } from '@jest/expect-utils';

type Test = (...args: never[]) => unknown;

const tests: [name: string, test: Test][] = [];
const matching = (asymmetricMatch: (actual: never) => boolean) => ({ asymmetricMatch });

function expect(actual: unknown) {
  const check = (holds: boolean, expected: unknown) => {
    if (!holds) throw new Error(`Expected ${JSON.stringify(expected)}, but got ${JSON.stringify(actual)}.`);
  };
  return {
    toBe: (expected: unknown) => check(actual === expected, expected),
    toEqual: (expected: unknown) => check(equals(actual, expected), expected),
    toMatchObject: (expected: object) => check(equals(actual, expected, [subsetEquality]), expected),
    toHaveLength: (length: number) => check((actual as unknown[]).length === length, length),
    not: { toHaveBeenCalled: () => check(!(actual as { wasCalled?: true }).wasCalled, 'no call') },
    rejects: {
      toBe: (expected: unknown) =>
        (actual as Promise<unknown>).then(
          () => check(false, 'an error'),
          (error) => check(error === expected, expected),
        ),
    },
  };
}

const it = (name: string, test: Test) => tests.push([name, test]);
const each = (rows: never[]) => (name: string, test: Test) => {
  for (const row of rows) it(name, () => test(...[row].flat()));
};

function fn(body = () => {}) {
  const mock = () => (Object.assign(mock, { wasCalled: true }), body());
  return mock;
}

Object.assign(globalThis, {
  describe: (_: string, body: () => void) => body(),
  it: Object.assign(it, { each }),
  jest: { fn },
  expect: Object.assign(expect, {
    objectContaining: (part: object) => matching((actual) => equals(actual, part, [subsetEquality])),
    stringContaining: (part: string) => matching((actual: string) => actual.includes(part)),
    stringMatching: (pattern: RegExp) => matching((actual: string) => pattern.test(actual)),
  }),
  /** Returns how many tests passed, and the failures. */
  async runTests() {
    const failures = [];
    for (const [name, test] of tests) {
      try {
        await test();
      } catch (error) {
        failures.push(`${name}: ${error}`);
      }
    }
    return { passed: tests.length - failures.length, failures };
  },
});

if (typeof Buffer === 'undefined') {
  const from = (data: string | Uint8Array) =>
    typeof data === 'string' ? new TextEncoder().encode(data) : { toString: () => new TextDecoder().decode(data) };
  Object.assign(globalThis, { Buffer: { from }, setImmediate: setTimeout.bind(globalThis) });
}
