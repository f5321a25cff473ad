import type { Line } from '../log/page';

/** How many selected lines keep their elements once they have been scrolled away. */
const MAX_HELD = 2000;

/** A line that has an element. */
export interface Slot {
  readonly line: Line;
  /** It is out of sight, and has an element only so that its text stays selected. */
  readonly isHeld: boolean;
  /** The lines just before it have no elements, which a copy must not hide. */
  readonly followsHole: boolean;
}

/** The numbers of the first and last lines in `container` that have selected text. */
export function selectedLines(container: HTMLElement): readonly [number, number] | undefined {
  const selection = getSelection();
  if (!selection || selection.isCollapsed) return undefined;
  const range = selection.getRangeAt(0);
  const rows = [...container.querySelectorAll<HTMLElement>('[data-line]')].filter((row) => range.intersectsNode(row));
  return rows.length > 0 ? [Number(rows[0].dataset['line']), Number(rows.at(-1)!.dataset['line'])] : undefined;
}

/** Slots for `lines`, and for those of the `previous` slots that are selected: a selection ends with its elements. */
export function slotsOf(
  lines: readonly Line[],
  previous: readonly Slot[],
  selected?: readonly [number, number],
): Slot[] {
  const slots = lines.map((line) => ({ line, isHeld: false, followsHole: false }));
  if (!selected || lines.length === 0) return slots;

  const [first, last] = [lines[0].number, lines.at(-1)!.number];
  const held = previous
    .filter(({ line }) => line.number >= selected[0] && line.number <= selected[1])
    .slice(0, MAX_HELD)
    .map((slot) => ({ ...slot, isHeld: true }));
  const before = held.filter(({ line }) => line.number < first);
  const after = held.filter(({ line }) => line.number > last);
  const joined = [...before, ...slots, ...after];
  for (const index of [before.length, before.length + slots.length]) {
    const [above, below] = [joined[index - 1], joined[index]];
    if (above && below) joined[index] = { ...below, followsHole: below.line.number > above.line.number + 1 };
  }
  return joined;
}

/** Rendering may move a row's element, which takes the selection out of it. This puts the selection back. */
export function keepSelection(render: () => void): void {
  const selection = getSelection()!;
  const { anchorNode, anchorOffset, focusNode, focusOffset, isCollapsed } = selection;
  render();
  const hasMoved = selection.anchorNode !== anchorNode || selection.focusNode !== focusNode;
  if (!isCollapsed && hasMoved && anchorNode?.isConnected && focusNode?.isConnected) {
    selection.setBaseAndExtent(anchorNode, anchorOffset, focusNode, focusOffset);
  }
}
