/** A line, cut up for display. All of it is bound as text, never as HTML. */
export interface Row {
  readonly level: string;
  readonly parts: readonly { readonly text: string; readonly kind: string }[];
}

const MAX_SHOWN_LENGTH = 2000;
const LEVEL = /^(.{0,40}?)\b(DEBUG|INFO|WARN|ERROR)\b(.*)$/s;

/** Finds `query` as it is written, in either case. */
export function matcher(query: string): RegExp | undefined {
  return query ? new RegExp(`(${query.replace(/[\\^$.*+?()[\]{}|]/g, '\\$&')})`, 'i') : undefined;
}

export function toRow(line: string, pattern: RegExp | undefined): Row {
  const shown = line.length > MAX_SHOWN_LENGTH ? `${line.slice(0, MAX_SHOWN_LENGTH)}…` : line;
  const [, time = '', level = '', message = shown] = LEVEL.exec(shown) ?? [];
  const parts = Object.entries({ time, level, message }).flatMap(([kind, whole]) =>
    // Splitting by a pattern with a group puts the matches at the odd places.
    (pattern ? whole.split(pattern) : [whole]).map((text, index) => ({ text, kind: index % 2 ? 'match' : kind })),
  );
  return { level: level.toLowerCase(), parts };
}
