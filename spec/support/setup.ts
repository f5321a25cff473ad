// Runs before each spec file, and undoes two costs of Jest's own.
import { AsyncLocalStorage } from 'node:async_hooks';

// Node's default. Jest raises it to 100 and maps every frame to its source, and some tests make errors by the thousand.
Error.stackTraceLimit = 10;

// Jest leaves an AsyncLocalStorage enabled for each file that a worker has run, and on Node 20 every promise pays for all.
const { run } = AsyncLocalStorage.prototype;
const storages = new Set<AsyncLocalStorage<unknown>>();
AsyncLocalStorage.prototype.run = function (this: AsyncLocalStorage<unknown>, ...args: Parameters<typeof run>) {
  storages.add(this);
  return run.apply(this, args);
} as typeof run;
afterAll(() => {
  AsyncLocalStorage.prototype.run = run;
  for (const storage of storages) storage.disable();
});
