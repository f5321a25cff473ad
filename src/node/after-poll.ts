import { setImmediate } from 'node:timers';

/** Calls back once the event loop has polled for I/O and run its close callbacks, which is certain only after two turns. */
export function afterPoll(then: () => void): void {
  setImmediate(() => setImmediate(then));
}
