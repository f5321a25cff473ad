import type { LineList } from '../log/line-list';
import type { Line } from '../log/page';

/**
 * Where the reader is. A line's number survives a change of the filter, and a growing log. `y` is the line's distance
 * from the top of the view, in pixels; without it, the line stays wherever it has been scrolled to.
 */
export type Position = { readonly line: number; readonly y?: number } | { readonly row: number; readonly y: 0 };

export const START: Position = { line: 0, y: 0 };
export const END: Position = { line: Infinity, y: 0 };

/** The few screens of lines that have elements. */
export interface Excerpt {
  readonly lines: readonly Line[];
  /** The row that the first of them has in the list. */
  readonly firstRow: number;
  /** The line at the position. There is none if the position is after the last line. */
  readonly anchor?: Line;
}

/** Reads the screen at `position`, and two screens on either side. A screen has at most `screen` lines. */
export async function readExcerpt(list: LineList, position: Position, screen: number): Promise<Excerpt> {
  const row = 'row' in position ? Math.min(position.row, list.count) : await list.rowOf(position.line);
  const firstRow = Math.max(row - 2 * screen, 0);
  const lines = await list.slice(firstRow, row + 3 * screen);
  return { lines, firstRow, anchor: lines[row - firstRow] };
}
