import { type RunHelpers, TestScheduler } from 'rxjs/testing';

/** Runs a marble test. Errors are compared by name, so `#` can be given as `named('EOFException')`. */
export function marbles(test: (helpers: RunHelpers & { scheduler: TestScheduler }) => void) {
  const scheduler = new TestScheduler((actual, expected) => expect(actual).toEqual(expected));
  scheduler.run((helpers) => test({ ...helpers, scheduler }));
}

export const named = (name: string) => expect.objectContaining({ name });
