import { type FSWatcher, watch } from 'node:fs';
import { basename, dirname } from 'node:path';
import { type SchedulerLike, Subscription, type Unsubscribable } from 'rxjs';
import { Dispatcher } from '../../operation/dispatcher.js';

/** What a followed name is told. */
export interface NameListener {
  /** The folder has reported a change to the name. */
  onEvent(): void;
  onPoll(): void;
}

const folders = /* @__PURE__ */ new Map<string, FolderWatch>();
const polls = /* @__PURE__ */ new Set<Poll>();

/**
 * Tells `listener` when to look at `path`. All names in one folder share a watcher, and all with one interval a timer.
 * Watching is quicker, but reports nothing on some mounts, behind a symbolic link, and while the folder is missing.
 */
export function watchName(
  path: string,
  interval: number,
  scheduler: SchedulerLike | undefined,
  listener: NameListener,
): Unsubscribable {
  const folder = folders.get(dirname(path)) ?? new FolderWatch(dirname(path));
  const poll = [...polls].find((each) => each.runsAt(interval, scheduler)) ?? new Poll(interval, scheduler);
  const subscription = new Subscription();
  subscription.add(folder.add(basename(path), listener));
  subscription.add(poll.add(folder, listener));
  return subscription;
}

/** The folder is watched, since a watch on a file would go with it when it is renamed. */
class FolderWatch {
  readonly #path: string;
  readonly #listeners = new Map<string, Set<NameListener>>();
  #watcher: FSWatcher | undefined;

  constructor(path: string) {
    this.#path = path;
    folders.set(path, this);
  }

  /** Returns the function that removes the listener. */
  add(name: string, listener: NameListener): () => void {
    const ofName = this.#listeners.get(name) ?? new Set();
    this.#listeners.set(name, ofName.add(listener));
    this.ensureWatching();
    return () => {
      ofName.delete(listener);
      if (ofName.size === 0) this.#listeners.delete(name);
      if (this.#listeners.size > 0) return;
      folders.delete(this.#path);
      this.#stop();
    };
  }

  ensureWatching(): void {
    try {
      this.#watcher ??= watch(this.#path, (_, name) => this.#onEvent(name)).on('error', () => this.#stop());
    } catch {
      // Polling does the work until a later try succeeds.
    }
  }

  #onEvent(name: string | null): void {
    for (const each of name === null ? this.#listeners.keys() : [name]) {
      this.#listeners.get(each)?.forEach((listener) => listener.onEvent());
    }
    // This is how the folder's own removal is told. The next poll watches the one that has taken its place.
    if (name === basename(this.#path) && !this.#listeners.has(name)) this.#stop();
  }

  #stop(): void {
    this.#watcher?.close();
    this.#watcher = undefined;
  }
}

class Poll {
  readonly #interval: number;
  readonly #dispatcher: Dispatcher;
  readonly #listeners = new Map<NameListener, FolderWatch>();
  #timer: Unsubscribable;

  constructor(interval: number, scheduler: SchedulerLike | undefined) {
    this.#interval = interval;
    this.#dispatcher = new Dispatcher(scheduler);
    this.#timer = this.#schedule();
    polls.add(this);
  }

  runsAt(interval: number, scheduler: SchedulerLike | undefined): boolean {
    return interval === this.#interval && scheduler === this.#dispatcher.scheduler;
  }

  /** Returns the function that removes the listener. */
  add(folder: FolderWatch, listener: NameListener): () => void {
    this.#listeners.set(listener, folder);
    return () => {
      this.#listeners.delete(listener);
      if (this.#listeners.size > 0) return;
      polls.delete(this);
      this.#timer.unsubscribe();
    };
  }

  #schedule(): Unsubscribable {
    return this.#dispatcher.after(this.#interval, () => {
      this.#timer = this.#schedule();
      for (const folder of new Set(this.#listeners.values())) folder.ensureWatching();
      for (const listener of this.#listeners.keys()) listener.onPoll();
    });
  }
}
