/* eslint-disable no-control-regex -- Escape sequences are made of control characters. */

/** A carriage return, or the sequence that moves the cursor to the first column. */
const RETURN = /\r|\x1b\[[01]?G/;
const STYLE = /\x1b\[[\d;]*m/g;
/** A style, which is captured; any other control sequence; a title or a link; a short escape; or zeros. */
const ESCAPE = /(\x1b\[[\d;]*m)|\x1b(?:\[[0-?]*[ -/]*[@-~]|\][^\x07\x1b]*\x07?|[ -/]*[0-~]?)|\0+/g;

const isPlain = (line: string): boolean => !line.includes('\x1b') && !line.includes('\r') && !line.includes('\0');

/** The last state of a line that was redrawn, as a progress bar is, with no escape sequences but those of styles. */
export function styledText(line: string): string {
  if (isPlain(line)) return line;
  const states = line.split(RETURN).map((state) => state.replace(ESCAPE, '$1'));
  return states.findLast((state) => state.replace(STYLE, '') !== '') ?? '';
}

/** The characters that the reader sees. */
export function visibleText(line: string): string {
  return isPlain(line) ? line : styledText(line).replace(STYLE, '');
}
