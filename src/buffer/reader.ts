/** What a decoder returns when the input so far does not hold a whole value. */
export const NEED_MORE: unique symbol = /* @__PURE__ */ Symbol('NEED_MORE');

/** What a reader returns when the input has ended and nothing is left of it. */
export const END: unique symbol = /* @__PURE__ */ Symbol('END');

/** The result of an attempt to take an item from the input. */
export type Taken<T> = T | typeof NEED_MORE | typeof END;

/** The `typeof` is for speed: it spares the hot loops two generic comparisons. */
export function isItem<T>(taken: Taken<T>): taken is T {
  return typeof taken !== 'symbol' || (taken !== NEED_MORE && taken !== END);
}

/** Tells `Reader.drain` when to stop. */
export interface DrainControl {
  /** Whether another consumer may be next now, or this one may have ended. */
  readonly shouldStop: boolean;
  /** Accounts for items that were delivered. Returns false if the drain must stop, for that reason or because its time is up. */
  spend(items: number): boolean;
}

/** Takes items of one kind from buffered input. It does no I/O and knows no time. */
export interface Reader<T> {
  /**
   * Consumes and returns the next item, or consumes nothing. For bad input it throws, and may consume that input.
   *
   * @param deferErrors The caller could not deliver an error now. The reader must leave its cause in the input for the
   * next call, and return `NEED_MORE`.
   */
  take(deferErrors: boolean): Taken<T>;
  /**
   * The fast path of a stream: gives `sink` the items that are cheap to take, and calls `spend` at least once in `most`.
   * Any code that takes or drops input from inside `sink` must set `shouldStop`.
   */
  drain?(sink: { next(item: T): void }, most: number, control: DrainControl): void;
  /**
   * Undoes the last `take`, which gave `item`. Only a reader that runs the user's code needs this: that code may have
   * cancelled the read. Earlier takes can be undone too, last first, each with the `mark` that was made before it.
   */
  putBack?(item: T, mark?: object): void;
  mark?(): object;
  /** Whether the next item was decoded earlier and kept, so that taking it does not touch the input. */
  readonly hasKept?: boolean;
}
