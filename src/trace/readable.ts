import { UTF_8 } from '../text/utf-8.js';

/** The control characters that text does not have. It may have those from the bell to CR, and a terminal's escapes. */
// eslint-disable-next-line no-control-regex
const BINARY = /[\0-\x06\x0e-\x1a\x1c-\x1f]/;

/** Control characters, line separators, and invisible ones such as those that reverse the direction of text. */
const UNPRINTABLE = /[\p{Cc}\p{Cf}\p{Cs}\p{Zl}\p{Zp}]/gu;

const SHORT_ESCAPES: Partial<Record<string, string>> = { '\t': '\\t', '\n': '\\n', '\r': '\\r' };

/** The bytes as UTF-8, unless they look like binary data. */
export function readableText(bytes: Uint8Array): string | undefined {
  const text = UTF_8.decode(bytes, 0, bytes.length, false);
  return text === undefined || BINARY.test(text) ? undefined : text;
}

/** Such as `<0a ff>`. */
export function inHex(bytes: Uint8Array): string {
  return `<${Array.from(bytes, (byte) => byte.toString(16).padStart(2, '0')).join(' ')}>`;
}

/** Escapes all that could move a terminal's cursor, or hide or reorder text. */
export function printable(text: string): string {
  return text.replace(UNPRINTABLE, (char) => SHORT_ESCAPES[char] ?? `\\u{${char.codePointAt(0)!.toString(16)}}`);
}
