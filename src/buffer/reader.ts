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

/** Tells a reader that is pouring when to stop. */
export interface DrainControl {
  /** Whether it may have become somebody else's turn. */
  readonly shouldStop: boolean;
}

/** Takes items of one kind from buffered input. It does no I/O and knows no time. */
export interface Reader<T> {
  /**
   * Consumes and returns the next item, or consumes nothing. A fault is thrown, and may consume what caused it.
   *
   * @param deferErrors The caller could not pass a fault on right now. So a fault must be left in the input, for the
   * next call, and `NEED_MORE` returned in its place.
   */
  take(deferErrors: boolean): Taken<T>;
  /**
   * Hands `sink` up to `most` of the items that cost least to take, in a loop of its own. Returns how many.
   * Whatever takes or drops input from inside `sink` must disturb `control`.
   */
  drain?(sink: { next(item: T): void }, most: number, control: DrainControl): number;
  /** Whether the next item has left the input already, so that taking it needs no turn at the input. */
  readonly hasKept?: boolean;
}
