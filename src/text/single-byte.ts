import { textOf } from '../buffer/units.js';
import type { Charset } from './charset.js';
import { decodeNatively } from './platform-decoder.js';

// TextDecoder cannot serve these: its labels for the first two mean the third, which Node 20 reads as the second.

export const US_ASCII = /* @__PURE__ */ singleByte('US-ASCII', 0x7f, '');
export const ISO_8859_1 = /* @__PURE__ */ singleByte('ISO-8859-1', 0xff, '');
export const WINDOWS_1252 = /* @__PURE__ */ singleByte(
  'windows-1252',
  0xff,
  '€\x81‚ƒ„…†‡ˆ‰Š‹Œ\x8dŽ\x8f\x90‘’“”•–—˜™š›œ\x9džŸ',
);

/** A charset in which each byte up to `most` is the code point of that number, but for `overlay` from 0x80 on. */
function singleByte(name: string, most: number, overlay: string): Charset {
  const unitOf = (byte: number): number => {
    if (byte > most) return 0xfffd;
    return byte >= 0x80 && byte < 0x80 + overlay.length ? overlay.charCodeAt(byte - 0x80) : byte;
  };
  return {
    name,
    width: 1,
    low: 0,
    lengthAt: () => 1,

    decode(bytes, start, end, replace) {
      // Most text is ASCII, which is what UTF-8 decodes to one good character a byte.
      const ascii = decodeNatively('utf-8', bytes.subarray(start, end), true);
      if (ascii?.length === end - start && !ascii.includes('\ufffd')) return ascii;
      const units = new Uint16Array(end - start);
      for (let i = 0; i < units.length; i++) units[i] = unitOf(bytes[start + i]);
      return !replace && units.includes(0xfffd) ? undefined : textOf(units);
    },

    encode(text) {
      const bytes = new Uint8Array(text.length);
      for (let i = 0; i < text.length; i++) {
        const unit = text.charCodeAt(i);
        const byte = unit <= most ? unit : 0x80 + overlay.indexOf(text[i]);
        if (unitOf(byte) !== unit) return undefined;
        bytes[i] = byte;
      }
      return bytes;
    },
  };
}
