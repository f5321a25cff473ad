import type { ChannelOptions } from 'rx-channels';

// What a channel should give, worked out from its whole input: no chunks, no buffer, and none of the library's code.

export const ENCODINGS = ['utf-8', 'utf-16le', 'utf-16be', 'us-ascii', 'iso-8859-1', 'windows-1252'] as const;
export type Encoding = (typeof ENCODINGS)[number];

export type Request =
  | { kind: 'line' }
  | { kind: 'bytes'; room: number }
  | { kind: 'chars'; room: number }
  | { kind: 'exactly'; count: number }
  | { kind: 'until'; delimiter: string | Uint8Array };

/** Bytes are given in hex, and the end of the input as `null`. */
export type Outcome = { value: string | null } | { error: string; offset?: number; bytes?: string };

interface Answer {
  outcome: Outcome;
  /** Where the next read starts. */
  next: number;
  /** Once this much of the input has arrived, the read must not wait. It is past the input if the end is needed. */
  due: number;
  /** How far `consumed` has come at least, while the input up to `next` has not arrived. */
  least?: number;
  held?: string;
}

const MARKS = { 'utf-8': 'efbbbf', 'utf-16le': 'fffe', 'utf-16be': 'feff' } as const;
const UTF_8 = new TextDecoder('utf-8', { ignoreBOM: true });
const ILLEGAL = '\ufffd';
// Of the bytes in which windows-1252 differs from ISO-8859-1, the inputs have only these.
const WINDOWS: Record<string, string> = { '\x80': '€', '\x92': '’' };

const widthOf = (encoding: Encoding) => (encoding.startsWith('utf-16') ? 2 : 1);

export const toHex = (bytes: Uint8Array) => Buffer.from(bytes).toString('hex');

export function encode(text: string, encoding: Encoding) {
  if (widthOf(encoding) === 1) return Buffer.from(text, encoding === 'utf-8' ? 'utf8' : 'latin1');
  const bytes = Buffer.from(text, 'utf16le');
  return encoding === 'utf-16be' ? bytes.swap16() : bytes;
}

/** With U+FFFD for what is malformed. */
function decode(bytes: Buffer, encoding: Encoding) {
  if (encoding === 'utf-8') return UTF_8.decode(bytes);
  const latin1 = bytes.toString('latin1');
  if (encoding === 'iso-8859-1') return latin1;
  if (encoding === 'us-ascii') return latin1.replace(/[\x80-\xff]/g, ILLEGAL);
  if (encoding === 'windows-1252') return latin1.replace(/[\x80\x92]/g, (char) => WINDOWS[char]);
  const units = Buffer.from(bytes.subarray(0, bytes.length & ~1));
  const text = (encoding === 'utf-16be' ? units.swap16() : units).toString('utf16le');
  const isCutOff = bytes.length % 2 === 1 && !/[\ud800-\udbff]$/.test(text);
  return text.replace(/\p{Surrogate}/gu, ILLEGAL) + (isCutOff ? ILLEGAL : '');
}

export class Model {
  position = 0;
  least = 0;
  /** The second half of a pair whose first half filled a char read. */
  #held = '';
  #encoding: Encoding;
  readonly #input: Buffer;
  readonly #options: ChannelOptions;

  constructor(input: Buffer, options: ChannelOptions) {
    this.#input = input;
    this.#options = options;
    this.#encoding = (options.charset as Encoding | undefined) ?? 'utf-8';
  }

  /** How much of the input `request` may wait for. */
  due(request: Request) {
    const encoding = this.#encoding;
    const { due } = this.#answer(request, 1);
    this.#encoding = encoding;
    return due;
  }

  /** @param size How much the channel chose to give, for the reads that take whatever there is. */
  read(request: Request, size: number) {
    const { outcome, next, least = next, held = this.#held } = this.#answer(request, size);
    if (next > this.position) this.least = least;
    this.position = next;
    this.#held = held;
    return outcome;
  }

  #answer(request: Request, size: number): Answer {
    switch (request.kind) {
      case 'line':
        return this.#line(this.#textStart());
      case 'chars':
        return this.#chars(this.#textStart(), Math.min(size, request.room));
      case 'bytes':
        return this.position === this.#input.length
          ? this.#end(this.position)
          : this.#bytes(Math.min(size, request.room));
      case 'exactly':
        return request.count > this.#limit ? this.#tooLong(this.position, 0) : this.#bytes(request.count);
      case 'until':
        return this.#until(request.delimiter);
    }
  }

  get #limit() {
    return this.#options.maxLineLength ?? Infinity;
  }

  get #width() {
    return widthOf(this.#encoding);
  }

  #textStart() {
    if (this.position > 0) return this.position;
    for (const [encoding, mark] of Object.entries(MARKS)) {
      if ((this.#options.charset ?? encoding) !== encoding || !toHex(this.#input.subarray(0, 3)).startsWith(mark))
        continue;
      this.#encoding = encoding as Encoding;
      return mark.length / 2;
    }
    return 0;
  }

  #line(start: number): Answer {
    const endings = { any: ['\r\n', '\n', '\r'], lf: ['\r\n', '\n'], crlf: ['\r\n'], cr: ['\r'] };
    const { lineEnding = 'any', onMalformed } = this.#options;
    const terminators = endings[lineEnding].map((text) => encode(text, this.#encoding));
    const { length } = this.#input;
    if (start === length && !this.#held) return this.#end(start);

    const terminatorAt = (at: number) => terminators.find((bytes) => bytes.every((b, i) => this.#input[at + i] === b));
    let end = start;
    while (end < length && !terminatorAt(end)) end = Math.min(end + this.#width, length);
    const next = end + (terminatorAt(end)?.length ?? 0);
    const due = end === next ? Infinity : lineEnding === 'any' ? end + this.#width : next;
    if (end - start > this.#limit) {
      // The unit that passes the limit may be a CR that turns out to be part of the terminator.
      return {
        ...this.#tooLong(start, Math.min(due, start + this.#limit + 2 * this.#width)),
        next,
        least: start,
        held: '',
      };
    }
    const text = decode(this.#input.subarray(start, end), this.#encoding);
    const outcome = onMalformed !== 'replace' && text.includes(ILLEGAL) && this.#malformed(start, end);
    return { outcome: outcome || { value: this.#held + text }, next, due, least: Math.min(due, next), held: '' };
  }

  #chars(start: number, count: number): Answer {
    if (start === this.#input.length && !this.#held) return this.#end(start);
    const due = this.#held ? 0 : start + 4;
    let text = this.#held;
    let next = start;
    while (text.length < count && next < this.#input.length) {
      const { char, end } = this.#charAt(next, this.#input.length);
      const fault = this.#options.onMalformed !== 'replace' && char === ILLEGAL && this.#malformed(next, end);
      if (fault && !text) return { outcome: fault, next: end, due };
      if (fault) break;
      text += char;
      next = end;
    }
    return { outcome: { value: text.slice(0, count) }, next, due, held: text.slice(count) };
  }

  /** The longest run of bytes that decodes as one character, or as one fault. */
  #charAt(start: number, limit: number) {
    for (let length = 4; ; length -= this.#width) {
      const end = Math.min(start + length, limit);
      const char = decode(this.#input.subarray(start, end), this.#encoding);
      if ([...char].length === 1) return { char, end };
    }
  }

  #malformed(start: number, end: number): Outcome | false {
    const bytes = this.#input.subarray(start, end);
    for (let offset = start; offset < end; offset = this.#charAt(offset, end).end) {
      const next = this.#charAt(offset, end);
      const isMeant = toHex(this.#input.subarray(offset, next.end)) === toHex(encode(ILLEGAL, this.#encoding));
      const isFault = next.char === ILLEGAL && !(isMeant && this.#encoding in MARKS);
      if (isFault) return { error: 'MalformedInputException', offset, bytes: toHex(bytes) };
    }
    return false;
  }

  #bytes(count: number, dropped = 0): Answer {
    const next = this.position + count + dropped;
    if (next > this.#input.length) return this.#endedEarly();
    const value = toHex(this.#input.subarray(this.position, next - dropped));
    // After a CR, half a UTF-16 unit may yet turn out to be its LF.
    return { outcome: { value }, next, due: next === this.position ? 0 : Math.max(next, this.position + this.#width) };
  }

  #until(delimiter: string | Uint8Array): Answer {
    const [bytes, step] =
      typeof delimiter === 'string' ? [encode(delimiter, this.#encoding), this.#width] : [delimiter, 1];
    const rest = this.#input.subarray(this.position);
    let index = rest.indexOf(bytes);
    while (index > 0 && index % step > 0) index = rest.indexOf(bytes, index + 1);
    if (index >= 0 && index <= this.#limit) return this.#bytes(index, bytes.length);
    const reach = this.#limit + bytes.length;
    return rest.length >= reach ? this.#tooLong(this.position, this.position + reach) : this.#endedEarly();
  }

  #tooLong(start: number, due: number): Answer {
    return { outcome: { error: 'LineTooLongException' }, next: start, due };
  }

  #endedEarly(): Answer {
    return { outcome: { error: 'EOFException' }, next: this.position, due: Infinity };
  }

  #end(next: number): Answer {
    return { outcome: { value: null }, next, due: Infinity };
  }
}
