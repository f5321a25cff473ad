import fs, { appendFileSync, fstatSync, renameSync, statSync, writeFileSync } from 'node:fs';
import fsPromises, { type FileHandle } from 'node:fs/promises';
import { asyncScheduler, Subscription, take } from 'rxjs';
import { type FollowedFile, followFile$, type FollowOptions, type GapReason } from 'rx-channels/node';
import { afterTest, tempPath } from '../../support/resources.js';
import { all, errorOf, one } from '../../support/values.js';

/** The channel's closing is awaited when the test ends, so that the next test counts none of its descriptors. */
export async function follow(path: string, options?: FollowOptions) {
  const file = await one(followFile$(path, { pollInterval: 5, rotationGrace: 5, ...options }));
  afterTest(() => file.close());
  return file;
}

export async function following(content?: string | Uint8Array, options?: FollowOptions) {
  const path = tempPath(content, 'app.log');
  return { path, file: await follow(path, options) };
}

/** Follows `path`, and lists the reasons that `onGap` is given. */
export async function followWithGaps(path: string, options?: FollowOptions) {
  const gaps: GapReason[] = [];
  return { gaps, file: await follow(path, { onGap: (reason) => gaps.push(reason), ...options }) };
}

export const next = (file: FollowedFile, count: number) => all(file.lines$().pipe(take(count)));

export const expectNoLine = async (file: FollowedFile) =>
  expect((await errorOf(file.readLine$({ timeout: 30 }))).name).toBe('InterruptedByTimeoutException');

export function rotate(path: string, content: string | Uint8Array, suffix = 1) {
  renameSync(path, `${path}.${suffix}`);
  writeFileSync(path, content);
}

export function restoredAfterTest<S extends { mockRestore(): void }>(spy: S) {
  afterTest(() => spy.mockRestore());
  return spy;
}

export async function handlePrototype() {
  const handle = await fsPromises.open(__filename);
  await handle.close();
  return Object.getPrototypeOf(handle) as FileHandle;
}

/** Resolves once the only follower has looked at its name from start to end, which is when it begins the look after. */
export async function looked() {
  const { stat } = fsPromises;
  const spy = jest.spyOn(fsPromises, 'stat');
  await new Promise<void>((resolve) =>
    spy.mockImplementation((...args) => {
      if (spy.mock.calls.length === 2) resolve();
      return stat(...args);
    }),
  );
  spy.mockRestore();
}

/**
 * Adds `piece()` to the file whenever its size is measured, so that no pause of this process can make it look quiet.
 * Returns the function that stops that.
 */
export async function keepWriting(path: string, piece: () => string) {
  const { ino } = statSync(path);
  const descriptor = fs.openSync(path, 'a');
  afterTest(() => fs.closeSync(descriptor));
  const prototype = await handlePrototype();
  const stat = Reflect.get(prototype, 'stat') as (...args: unknown[]) => Promise<never>;
  const spy = restoredAfterTest(jest.spyOn(prototype, 'stat')).mockImplementation(function (this: FileHandle, ...args) {
    if (this.fd >= 0 && fstatSync(this.fd).ino === ino) appendFileSync(descriptor, piece());
    return stat.apply(this, args);
  });
  return () => spy.mockRestore();
}

/** A `rotationGrace` that runs out only when `pass` is called. */
export function manualGrace() {
  const rotationGrace = 54_321;
  let arrive!: (expire: () => void) => void;
  const expect = () => new Promise<() => void>((resolve) => (arrive = resolve));
  let started = expect();
  const schedule = asyncScheduler.schedule.bind(asyncScheduler);
  restoredAfterTest(jest.spyOn(asyncScheduler, 'schedule')).mockImplementation((work, delay, state) => {
    if (delay !== rotationGrace) return schedule(work, delay, state);
    const timer = new Subscription();
    arrive(() => work.call(timer as never, state));
    return timer;
  });
  const pass = async () => {
    const expire = await started;
    started = expect();
    expire();
  };
  return { rotationGrace, pass, started: () => started };
}

/** Counts what is opened from now on and still held. Totals of the process would count Jest's and other tests' too. */
export function trackResources() {
  const files: FileHandle[] = [];
  const { open } = fsPromises;
  restoredAfterTest(jest.spyOn(fsPromises, 'open')).mockImplementation(async (...args) => {
    const handle = await open(...args);
    files.push(handle);
    return handle;
  });
  const watchers = new Set<fs.FSWatcher>();
  const watch = fs.watch as (...args: unknown[]) => fs.FSWatcher;
  restoredAfterTest(jest.spyOn(fs, 'watch')).mockImplementation((...args: unknown[]) => {
    const watcher = watch(...args).on('close', () => watchers.delete(watcher));
    watchers.add(watcher);
    return watcher;
  });
  const timers = restoredAfterTest(jest.spyOn(asyncScheduler, 'schedule'));
  return () => ({
    files: files.filter(({ fd }) => fd >= 0).length,
    timers: timers.mock.results.filter((result) => result.type === 'return' && !result.value.closed).length,
    watchers: watchers.size,
  });
}
