import { type DrainControl, type Reader, type Taken, isItem } from '../buffer/reader.js';

/** The most items in one emission of `batches()`. */
export const MAX_BATCH = 65_536;

/** A reader that takes all the items that are ready, as one array. It ends a batch early if `control` says so. */
export function batchesOf<T>(
  reader: Reader<T>,
  control: Pick<DrainControl, 'shouldStop'> = { shouldStop: false },
): Reader<T[]> {
  let marks: object[] = [];
  const takeOne = (deferErrors: boolean): Taken<T> => {
    if (reader.mark) marks.push(reader.mark());
    return reader.take(deferErrors);
  };
  return {
    get hasKept() {
      return reader.hasKept;
    },
    take(deferErrors) {
      marks = [];
      const first = takeOne(deferErrors);
      if (!isItem(first)) return first;
      const batch = [first];
      while (batch.length < MAX_BATCH && !control.shouldStop) {
        const item = takeOne(true);
        if (!isItem(item)) break;
        batch.push(item);
      }
      return batch;
    },
    putBack(batch) {
      for (let i = batch.length - 1; i >= 0; i--) reader.putBack?.(batch[i], marks[i]);
    },
  };
}
