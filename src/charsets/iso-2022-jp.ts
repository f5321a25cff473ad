import { createMultibyteEncoder } from '@exodus/bytes/multi-byte.js';
import { concatBytes } from '../buffer/bytes.js';
import { IllegalArgumentException } from '../errors/state.js';
import type { Charset } from '../text/charset.js';
import { CR, LF } from '../text/line-breaks.js';
import { decoderOf, encoderOf } from './coders.js';

const ESCAPE = 0x1b;
const SPACE = 0x20;
const TO_ASCII = [ESCAPE, 0x28, 0x42];

/** A run is held until its end has come, so it needs a limit. One that reaches it is malformed. */
const MAX_RUN = 1_048_576;

/**
 * In ISO-2022-JP an escape sequence changes what the bytes after it mean, but a channel may start decoding at any line
 * or character. So the unit here is the run: an escape sequence and all up to the next one or the end of the line. Each
 * run is decoded alone, and each line starts in ASCII.
 */
export function iso2022Jp(): Charset {
  const decode = decoderOf('iso-2022-jp');
  const encode = encoderOf(createMultibyteEncoder('iso-2022-jp'));
  return {
    name: 'ISO-2022-JP',
    width: 1,
    low: 0,
    lengthAt,

    // After a yen sign or an overline the standard's encoder stays in JIS X 0201, even past the end of the line.
    encode(text) {
      if (!/[¥‾]/.test(text)) return encode(text);
      const parts = text.split(/(?=[\r\n])/).map(encode);
      return parts.every((part) => part !== undefined) ? concatBytes(parts) : undefined;
    },

    // Any printable byte may be half of a character, and any other character has more than one spelling.
    search(delimiter) {
      if (delimiter[0] <= SPACE && !delimiter.includes(ESCAPE)) return undefined;
      throw new IllegalArgumentException(
        'In ISO-2022-JP a text delimiter must be ASCII, and start with a space or a control character. ' +
          'Read lines and split them, or give the delimiter as bytes, which also match inside a character.',
      );
    },

    decode(bytes, start, end, replace) {
      let text = '';
      for (let at = start; at < end;) {
        const rest = bytes.subarray(at, end);
        const isRun = rest[0] === ESCAPE;
        const length = isRun ? lengthAt(bytes, at, end) : rest.indexOf(ESCAPE);
        const isTooLong = isRun && length >= MAX_RUN;
        if (isTooLong && !replace) return undefined;
        const piece = length < 0 ? rest : rest.subarray(0, length);
        const part = decode(piece, replace);
        if (part === undefined) return undefined;
        text += isTooLong ? `${part}\ufffd` : part;
        at += piece.length;
      }
      return text;
    },
  };
}

/** What follows a return to ASCII needs no run, and so need not wait for the end of one. */
function lengthAt(bytes: Uint8Array, at: number, end: number): number {
  if (bytes[at] !== ESCAPE) return 1;
  if (TO_ASCII.every((byte, i) => at + i < end && bytes[at + i] === byte)) return TO_ASCII.length;
  for (let length = 1; length < MAX_RUN; length++) {
    if (at + length >= end) return length + 1;
    const byte = bytes[at + length];
    if (byte === ESCAPE || byte === CR || byte === LF) return length;
  }
  return MAX_RUN;
}
