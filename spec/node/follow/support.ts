import fs, { renameSync, writeFileSync } from 'node:fs';
import fsPromises, { type FileHandle } from 'node:fs/promises';
import { asyncScheduler, take } from 'rxjs';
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
