import { textOf } from '../buffer/units.js';
import { type Charset, isHighSurrogate, LONE_SURROGATES } from './charset.js';
import { decodeNatively } from './platform-decoder.js';

export const UTF_16LE = /* @__PURE__ */ utf16('UTF-16LE', 0);
export const UTF_16BE = /* @__PURE__ */ utf16('UTF-16BE', 1);

function utf16(name: string, low: 0 | 1): Charset {
  const unitAt = (bytes: Uint8Array, at: number): number => bytes[at + low] | (bytes[at + 1 - low] << 8);
  return {
    name,
    width: 2,
    low,
    mark: low ? [0xfe, 0xff] : [0xff, 0xfe],

    decode(bytes, start, end, replace) {
      // The platform is asked only about good text, so that replacing is the same everywhere.
      const good = decodeNatively(name, bytes.subarray(start, end), false);
      if (good !== undefined) return good;
      const units = new Uint16Array((end - start) >> 1).map((_, i) => unitAt(bytes, start + 2 * i));
      const text = textOf(units);
      // A byte left over after a high surrogate is the same fault, not a second one.
      const hasOddByte = (end - start) % 2 > 0 && !isHighSurrogate(units[units.length - 1]);
      if (replace) return text.replace(LONE_SURROGATES, '\ufffd') + (hasOddByte ? '\ufffd' : '');
      return hasOddByte || text.search(LONE_SURROGATES) >= 0 ? undefined : text;
    },

    encode(text) {
      const bytes = new Uint8Array(2 * text.length);
      for (let i = 0; i < text.length; i++) {
        bytes[2 * i + low] = text.charCodeAt(i);
        bytes[2 * i + 1 - low] = text.charCodeAt(i) >> 8;
      }
      return bytes;
    },

    lengthAt(bytes, at, end) {
      if (at + 2 > end || !isHighSurrogate(unitAt(bytes, at))) return 2;
      return at + 4 > end || (unitAt(bytes, at + 2) & 0xfc00) === 0xdc00 ? 4 : 2;
    },
  };
}
