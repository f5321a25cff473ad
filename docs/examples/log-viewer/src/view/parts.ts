import Anser from 'anser';
import { styledText } from '../log/screen-text';

/** A piece of a line that has one look. Its text is bound as text, never as HTML. */
export interface Part {
  readonly text: string;
  readonly classes: string;
  /** As `red, green, blue`. */
  readonly colour?: string;
  readonly background?: string;
}

/** How many changes of style, and how many matches, one line shows. Each costs an element. */
const MAX_MARKS = 1000;
const LEVEL = /^(.{0,40}?)\b(DEBUG|INFO|WARN(?:ING)?|ERROR|FATAL)\b(.*)$/s;

/** Cuts a line up by its colours, or if it has none around its level; and then by the matches of `pattern`. */
export function partsOf(line: string, pattern: RegExp | undefined): { level: string; parts: Part[] } {
  const text = styledText(line);
  const { level, parts } = text.includes('\x1b') ? { level: '', parts: byColours(text) } : byLevel(text);
  return { level, parts: pattern ? markMatches(parts, pattern) : parts };
}

function byColours(text: string): Part[] {
  const entries = Anser.ansiToJson(text, { remove_empty: true });
  const parts: Part[] = entries.slice(0, MAX_MARKS).map(({ content, fg, bg, decorations }) => ({
    text: content,
    classes: [...decorations, fg ? 'coloured' : '', bg ? 'filled' : ''].join(' '),
    colour: fg,
    background: bg,
  }));
  const rest = entries.slice(MAX_MARKS).map(({ content }) => content);
  return rest.length > 0 ? [...parts, { text: rest.join(''), classes: '' }] : parts;
}

function byLevel(text: string): { level: string; parts: Part[] } {
  const [, time = '', level = '', message = text] = LEVEL.exec(text) ?? [];
  const parts = Object.entries({ time, level, message }).map(([classes, text]) => ({ text, classes }));
  return { level: level.toLowerCase(), parts: parts.filter((part) => part.text) };
}

/** Matches are found in the whole line, so one may run across several parts. */
function markMatches(parts: Part[], pattern: RegExp): Part[] {
  const line = parts.map((part) => part.text).join('');
  /** Where each match starts and ends, in turn. */
  const edges: number[] = [];
  for (const match of line.matchAll(new RegExp(pattern, `${pattern.flags}g`))) {
    if (edges.push(match.index, match.index + match[0].length) >= 2 * MAX_MARKS) break;
  }

  const marked: Part[] = [];
  let at = 0;
  let passed = 0;
  for (const part of parts) {
    for (const end = at + part.text.length; at < end;) {
      while (edges[passed] <= at) passed++;
      const stop = Math.min(edges[passed] ?? end, end);
      marked.push({ ...part, text: line.slice(at, stop), classes: part.classes + (passed % 2 ? ' match' : '') });
      at = stop;
    }
  }
  return marked;
}
