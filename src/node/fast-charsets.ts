import { Buffer, isAscii, isUtf8, transcode } from 'node:buffer';
import type { Charset } from '../text/charset.js';
import { ISO_8859_1, US_ASCII, WINDOWS_1252 } from '../text/single-byte.js';
import { UTF_8 } from '../text/utf-8.js';

/** Below this many bytes, the calls that choose a faster way cost more than it saves. */
const WORTH_CHOOSING = 256;

/** From Node 24 on, `utf8Slice` chooses for itself. `transcode` is missing from a Node that was built without ICU. */
const MUST_CHOOSE = /* @__PURE__ */ parseInt(process.versions.node) < 24 && transcode !== undefined;

/** What `toString` calls. These take any Uint8Array, which spares making a Buffer of each window. */
const { latin1Slice, utf8Slice, ucs2Slice } = Buffer.prototype as Record<
  'latin1Slice' | 'utf8Slice' | 'ucs2Slice',
  (this: Uint8Array, start?: number, end?: number) => string
>;

/** UTF-8 through Node's own routines, which on Node 20 decode ASCII and CJK several times as fast as TextDecoder. */
const NODE_UTF_8: Charset = {
  ...UTF_8,

  decode(bytes, start, end, replace) {
    if (MUST_CHOOSE && end - start >= WORTH_CHOOSING) {
      const part = bytes.subarray(start, end);
      if (isAscii(part)) return latin1Slice.call(part);
      if (isUtf8(part)) return ucs2Slice.call(transcode(part, 'utf8', 'utf16le'));
    }
    const text = utf8Slice.call(bytes, start, end);
    return replace || !text.includes('\ufffd') || isUtf8(bytes.subarray(start, end)) ? text : undefined;
  },

  // Short text goes into pooled memory, and ASCII is only copied.
  encode: (text) => Buffer.from(text, Buffer.byteLength(text) === text.length ? 'latin1' : 'utf8'),
};

/** A charset that is ISO-8859-1 in all text that `isSame` accepts. */
function likeLatin1(charset: Charset, isSame: (text: string, bytes: Uint8Array) => boolean): Charset {
  return {
    ...charset,
    decode(bytes, start, end, replace) {
      const part = bytes.subarray(start, end);
      const text = latin1Slice.call(part);
      return isSame(text, part) ? text : charset.decode(bytes, start, end, replace);
    },
  };
}

export const NODE_CHARSETS: ReadonlyMap<Charset, Charset> = new Map([
  [UTF_8, NODE_UTF_8],
  [ISO_8859_1, likeLatin1(ISO_8859_1, () => true)],
  [US_ASCII, likeLatin1(US_ASCII, (_, bytes) => isAscii(bytes))],
  [WINDOWS_1252, likeLatin1(WINDOWS_1252, (text, bytes) => isAscii(bytes) || !/[\x80-\x9f]/.test(text))],
]);
