import { pullMap } from 'rx-channels';
import { defaultIfEmpty, defer, from, map, type Observable, tap } from 'rxjs';
import { mapLatest } from './map-latest';
import type { Line, Page } from './page';
import { visibleText } from './screen-text';

/** While one page is being searched, the next ones are on their way from the disk. */
const CONCURRENCY = 4;

/** How far a search has come. */
export interface Found {
  /** The pages that are being searched. */
  readonly pages: readonly Page[];
  /** For each page that has been searched, a page of its matching lines. */
  readonly matches: WeakMap<Page, Page>;
}

/** Finds `query` as it is written, in either case. */
export function patternOf(query: string): RegExp | undefined {
  return query ? new RegExp(query.replace(/[\\^$.*+?()[\]{}|]/g, '\\$&'), 'i') : undefined;
}

/**
 * Searches each page of a log once, as the log grows. It keeps only a count for each page, however many lines match,
 * and finds them again when they are to be shown.
 */
export function search$(pages$: Observable<readonly Page[]>, pattern: RegExp): Observable<Found> {
  const matching = (lines: readonly Line[]): Line[] => lines.filter(({ text }) => pattern.test(visibleText(text)));
  return defer(() => {
    const matches = new WeakMap<Page, Page>();
    const searchPage$ = (page: Page): Observable<unknown> => {
      const lines$ = page.lines$.pipe(map(matching));
      return lines$.pipe(tap(({ length }) => matches.set(page, { from: page.from, count: length, lines$ })));
    };
    return pages$.pipe(
      mapLatest((pages) =>
        from(pages.filter((page) => !matches.has(page))).pipe(
          pullMap(searchPage$, CONCURRENCY),
          defaultIfEmpty(undefined),
          map(() => ({ pages, matches })),
        ),
      ),
    );
  });
}

/** The pages of matches, up to the first page that is yet to be searched. */
export function matchesSoFar({ pages, matches }: Found): Page[] {
  const end = pages.findIndex((page) => !matches.has(page));
  return (end < 0 ? pages : pages.slice(0, end)).map((page) => matches.get(page)!);
}
