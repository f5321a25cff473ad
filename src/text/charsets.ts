import { badArgument } from '../errors/checks.js';
import { UnsupportedCharsetException } from '../errors/state.js';
import type { Charset } from './charset.js';
import { ISO_8859_1, US_ASCII, WINDOWS_1252 } from './single-byte.js';
import { UTF_16BE, UTF_16LE } from './utf-16.js';
import { UTF_8 } from './utf-8.js';

/** As in Java: a byte order mark decides, and without one the text is big-endian. */
const UTF_16: Charset = /* @__PURE__ */ Object.assign({}, UTF_16BE, { name: 'UTF-16' });

const CORE_CHARSETS = /* @__PURE__ */ new Map([
  ['utf8', UTF_8],
  ['utf16', UTF_16],
  ['utf16be', UTF_16BE],
  ['utf16le', UTF_16LE],
  ['usascii', US_ASCII],
  ['ascii', US_ASCII],
  ['iso88591', ISO_8859_1],
  ['latin1', ISO_8859_1],
  ['windows1252', WINDOWS_1252],
  ['cp1252', WINDOWS_1252],
]);

/** The core charset of that name, whatever its case and punctuation. */
export function coreCharset(name: string): Charset | undefined {
  return CORE_CHARSETS.get(name.toLowerCase().replace(/[-_\s]/g, ''));
}

export function resolveCharset(charset: string | Charset): Charset {
  if (typeof charset !== 'string') {
    if (typeof charset?.decode === 'function') return charset;
    throw badArgument('charset', charset, 'a name or a Charset');
  }
  const found = coreCharset(charset);
  if (found) return found;
  throw new UnsupportedCharsetException(
    `"${charset}" is not one of UTF-8, UTF-16, UTF-16BE, UTF-16LE, US-ASCII, ISO-8859-1 and windows-1252. ` +
      `For others, install @exodus/bytes and pass charsetForName("${charset}") from rx-channels/charsets.`,
  );
}
