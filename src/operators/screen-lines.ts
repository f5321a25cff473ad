/** In UTF-16 code units. */
const MAX_LINE_LENGTH = 65_536;

/**
 * Makes lines of pieces of text as a screen shows them: LF ends a line, and text after a CR replaces it.
 *
 * @internal
 */
export class ScreenLines {
  #line = '';
  /** Whether a CR has come since the last text. Only what follows tells if it is half of a CRLF. */
  #isAtStart = false;

  /** The line that no LF has ended yet. */
  get unfinished(): string {
    return (this.#line = endOf(this.#line));
  }

  /** Returns the lines that `piece` finishes. */
  add(piece: string): string[] {
    const [first, ...others] = piece.split('\n');
    this.#write(first);
    return others.map((part) => {
      const finished = this.finish();
      this.#write(part);
      return finished;
    });
  }

  /** Returns the unfinished line, and starts another. */
  finish(): string {
    const line = this.unfinished;
    this.#line = '';
    return line;
  }

  #write(part: string): void {
    let end = part.length;
    while (end > 0 && part[end - 1] === '\r') end--;
    if (end > 0) {
      const start = part.lastIndexOf('\r', end - 1) + 1;
      this.#line = (start > 0 || this.#isAtStart ? '' : this.#line) + part.slice(start, end);
      // Cutting copies the line, so it waits for twice the limit. That keeps a long line in tiny pieces linear.
      if (this.#line.length > 2 * MAX_LINE_LENGTH) this.#line = endOf(this.#line);
    }
    if (part) this.#isAtStart = end < part.length;
  }
}

/** As much of the line's end as the limit allows, without half a surrogate pair. */
function endOf(line: string): string {
  const excess = line.length - MAX_LINE_LENGTH;
  if (excess <= 0) return line;
  return line.slice(line.codePointAt(excess - 1)! > 0xffff ? excess + 1 : excess);
}
