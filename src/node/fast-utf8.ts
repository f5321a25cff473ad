import { Buffer, isAscii, isUtf8, transcode } from 'node:buffer';
import type { Charset } from '../text/charset.js';
import { UTF_8 } from '../text/utf-8.js';

/** Below this many bytes, the calls that choose a faster way cost more than it saves. */
const WORTH_CHOOSING = 256;

/** UTF-8 through Node's own routines, which on Node 20 decode ASCII and CJK several times as fast as TextDecoder. */
export const NODE_UTF_8: Charset = {
  ...UTF_8,

  decode(bytes, start, end, replace) {
    const part = Buffer.from(bytes.buffer, bytes.byteOffset + start, end - start);
    if (part.length < WORTH_CHOOSING) {
      const text = part.toString();
      return replace || !text.includes('\ufffd') || isUtf8(part) ? text : undefined;
    }
    if (isAscii(part)) return part.toString('latin1');
    if (!isUtf8(part)) return replace ? part.toString() : undefined;
    // `transcode` is missing from a Node that was built without ICU.
    return transcode ? transcode(part, 'utf8', 'utf16le').toString('utf16le') : part.toString();
  },
};
