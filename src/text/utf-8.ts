import type { Bytes } from '../buffer/bytes.js';
import { textOf } from '../buffer/units.js';
import type { Charset } from './charset.js';
import { decodeNatively } from './platform-decoder.js';

let encoder: TextEncoder | undefined;

export const UTF_8: Charset = {
  name: 'UTF-8',
  width: 1,
  low: 0,
  mark: [0xef, 0xbb, 0xbf],
  lengthAt,

  decode(bytes, start, end, replace) {
    const part = bytes.subarray(start, end);
    return typeof TextDecoder === 'undefined' ? decodeByEscapes(part, replace) : decodeNatively('utf-8', part, replace);
  },

  encode(text) {
    return typeof TextEncoder === 'undefined' ? encodeByEscapes(text) : (encoder ??= new TextEncoder()).encode(text);
  },
};

/** A malformed sequence is as long as it looks legal, which is how the WHATWG decoder counts its replacements. */
function lengthAt(bytes: Uint8Array, at: number, end: number): number {
  const lead = bytes[at];
  const length = lead < 0xc2 || lead > 0xf4 ? 1 : lead < 0xe0 ? 2 : lead < 0xf0 ? 3 : 4;
  for (let i = 1; i < length && at + i < end; i++) {
    const least = i > 1 ? 0x80 : lead === 0xe0 ? 0xa0 : lead === 0xf0 ? 0x90 : 0x80;
    const most = i > 1 ? 0xbf : lead === 0xed ? 0x9f : lead === 0xf4 ? 0x8f : 0xbf;
    if (bytes[at + i] < least || bytes[at + i] > most) return i;
  }
  return length;
}

// jsdom has no TextDecoder or TextEncoder, but the URI functions of every engine speak strict UTF-8.

function decodeByEscapes(bytes: Uint8Array, replace: boolean): string | undefined {
  try {
    return decodeURIComponent(escape(textOf(bytes)));
  } catch {
    if (!replace) return undefined;
  }
  let text = '';
  for (let at = 0; at < bytes.length;) {
    text += decodeByEscapes(bytes.subarray(at, (at += lengthAt(bytes, at, bytes.length))), false) ?? '\ufffd';
  }
  return text;
}

function encodeByEscapes(text: string): Bytes {
  return Uint8Array.from(unescape(encodeURIComponent(text)), (char) => char.charCodeAt(0));
}
