/** The wait before a retry, in milliseconds. It starts at `first`, and doubles with each earlier retry up to `most`. */
export function backOff(earlierRetries: number, first: number, most: number): number {
  return Math.min(first * 2 ** earlierRetries, most);
}
