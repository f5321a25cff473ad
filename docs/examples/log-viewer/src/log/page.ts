import type { Observable } from 'rxjs';

export interface Line {
  /** From 1. Where lines of a live stream are missing, so are their numbers. */
  readonly number: number;
  /** As it is in the log, with its escape sequences. */
  readonly text: string;
  /** What the reader should know about the lines before this one, such as that some are missing. */
  readonly note?: string;
  /** If `text` has been shortened, how many characters the whole line shows. */
  readonly wholeLength?: number;
}

/** A run of lines that are read together. A file, a live stream and the matches of a search are each an array of pages. */
export interface Page {
  /** No line of this page has a lower number, and every line of the pages before it has. */
  readonly from: number;
  readonly count: number;
  /** Each subscription reads the lines from where they are kept. */
  readonly lines$: Observable<readonly Line[]>;
}
