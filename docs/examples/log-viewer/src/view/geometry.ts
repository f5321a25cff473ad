/** The rows in sight, as a range of those that are not held for a selection. */
export function rowsInSight(scroller: HTMLElement): { first: number; count: number } {
  const { top, bottom } = scroller.getBoundingClientRect();
  const rows = [...scroller.querySelectorAll('app-row:not(.held)')].map((row) => row.getBoundingClientRect());
  const first = rows.filter((row) => row.bottom <= top + 1).length;
  return { first, count: rows.filter((row) => row.top < bottom).length - first };
}

/** The element of the line with this number. */
export function rowOf(scroller: HTMLElement, number: number): Element | null {
  return scroller.querySelector(`[data-line="${number}"]:not(.held)`);
}

/** How far a line is below the top of the view, in pixels, if it has an element. */
export function yOf(scroller: HTMLElement, number: number): number | undefined {
  const top = rowOf(scroller, number)?.getBoundingClientRect().top;
  return top === undefined ? undefined : top - scroller.getBoundingClientRect().top;
}

export function isAtBottom({ scrollTop, scrollHeight, clientHeight }: HTMLElement): boolean {
  return scrollHeight - scrollTop - clientHeight < 1;
}
