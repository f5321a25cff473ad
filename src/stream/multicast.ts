import { type DrainControl, END, isItem, NEED_MORE, type Reader, type Taken } from '../buffer/reader.js';
import { ReadPendingException } from '../errors/state.js';
import type { Operation } from '../operation/operation.js';
import type { Consumer, ReadLoop } from './read-loop.js';

/** The most items in one emission of `batches()`. */
const MAX_BATCH = 65_536;

/** A plain subscriber of a stream. */
export interface Listener extends Operation<unknown> {
  readonly reader: Reader<unknown>;
  readonly isBatched: boolean;
  /** Lets its reader pour items, if it can, right after one was delivered. Returns how many. */
  deliverRun(control: DrainControl): number;
}

/** Serves the plain subscribers of a channel's streams. The oldest sets the kind, and all of that kind get each item. */
export class Multicast implements Consumer {
  /** Replaced, never changed, so that a delivery is not upset by who comes and goes during it. */
  listeners: readonly Listener[] = [];
  readonly #pump: ReadLoop;

  constructor(pump: ReadLoop) {
    this.#pump = pump;
  }

  get reader(): Reader<unknown> {
    return this.listeners[0].reader;
  }

  add(listener: Listener): void {
    this.listeners = this.listeners.concat(listener);
    this.#pump.wake();
  }

  remove(listener: Listener): void {
    this.listeners = this.listeners.filter((other) => other !== listener);
    this.#pump.wake();
  }

  serve(): boolean {
    const { listeners, reader } = this;
    const audience = listeners.length > 1 ? this.#audience() : listeners;
    let isDelivering = false;
    try {
      const item = reader.take(false);
      if (item === NEED_MORE) return false;
      isDelivering = item !== END;
      if (item === END) for (const listener of audience) listener.deliverCompletion();
      else if (audience.length === 1 && !audience[0].isBatched) this.#deliverToOne(item, reader, audience[0]);
      else this.#deliverToAll(item, reader, audience);
    } catch (fault) {
      for (const listener of audience) listener.deliverError(fault);
    }
    if (isDelivering) for (const other of listeners) if (other.reader !== reader) other.deliverError(secondKind());
    return true;
  }

  deliverError(error: unknown): void {
    for (const listener of this.#audience()) listener.deliverError(error);
  }

  #audience(): Listener[] {
    const { reader } = this;
    return this.listeners.filter((listener) => listener.reader === reader);
  }

  /** The usual case, in a loop of its own for speed. The end is left for the next `serve`. */
  #deliverToOne(item: Taken<unknown>, reader: Reader<unknown>, listener: Listener): void {
    const pump = this.#pump;
    const { dispatcher } = pump;
    do {
      listener.deliverItem(item);
      const steps = 1 + listener.deliverRun(pump);
      if (pump.shouldStop || !dispatcher.spend(steps)) return;
      item = reader.take(false);
    } while (isItem(item));
  }

  #deliverToAll(item: Taken<unknown>, reader: Reader<unknown>, audience: readonly Listener[]): void {
    const pump = this.#pump;
    const singles = audience.filter((listener) => !listener.isBatched);
    const batch: unknown[] = [];
    do {
      batch.push(item);
      for (const listener of singles) listener.deliverItem(item);
      const hasTime = pump.dispatcher.spend(1) || singles.length === 0;
      if (pump.shouldStop || !hasTime || batch.length === MAX_BATCH) break;
      item = reader.take(true);
    } while (isItem(item));
    for (const listener of audience) if (listener.isBatched) listener.deliverItem(batch.slice());
  }
}

/** Takes all the items that are ready, as one. */
export function batchesOf<T>(reader: Reader<T>): Reader<T[]> {
  return {
    get hasKept() {
      return reader.hasKept;
    },
    take(deferErrors) {
      const first = reader.take(deferErrors);
      if (!isItem(first)) return first;
      const batch = [first];
      while (batch.length < MAX_BATCH) {
        const item = reader.take(true);
        if (!isItem(item)) break;
        batch.push(item);
      }
      return batch;
    },
  };
}

function secondKind(): Error {
  return new ReadPendingException(
    'A stream of another kind is subscribed, and the two would split the input. Unsubscribe it first.',
  );
}
