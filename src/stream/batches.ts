import { type DrainControl, type Reader, type Savepoint, isItem } from '../buffer/reader.js';

/** The most items in one emission of `batches()`. */
export const MAX_BATCH = 65_536;

/** A reader that takes all the items that are ready, as one array. It ends a batch early if `control` says so. */
export function batchesOf<T>(reader: Reader<T>, control: DrainControl = { shouldStop: false }): Reader<T[]> {
  let savepoint: Savepoint<T> | undefined;
  return {
    get hasKept() {
      return reader.hasKept;
    },
    take(deferErrors) {
      savepoint = reader.savepoint?.();
      const first = reader.take(deferErrors);
      if (!isItem(first)) return first;
      const batch = [first];
      while (batch.length < MAX_BATCH && !control.shouldStop) {
        const item = reader.take(true);
        if (!isItem(item)) break;
        batch.push(item);
      }
      return batch;
    },
    putBack: (batch) => savepoint?.putBack(batch),
  };
}
