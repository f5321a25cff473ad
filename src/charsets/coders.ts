import { TextDecoder } from '@exodus/bytes/encoding.js';
import type { Charset } from '../text/charset.js';

/** Decodes bytes as a whole input. It returns `undefined` for malformed ones, unless it is to `replace` them. */
export type Decode = (bytes: Uint8Array, replace: boolean) => string | undefined;

/** Not the platform's TextDecoder: which encodings that has, and with which tables, depends on the build. */
export function decoderOf(name: string): Decode {
  const lenient = new TextDecoder(name);
  const strict = new TextDecoder(name, { fatal: true });
  return (bytes, replace) => unlessRefused(() => (replace ? lenient : strict).decode(bytes));
}

/** The result is copied, since in Node it may be part of a pool that others share. */
export function encoderOf(encode: (text: string) => Uint8Array): Charset['encode'] {
  return (text) => unlessRefused(() => new Uint8Array(encode(text)));
}

function unlessRefused<T>(convert: () => T): T | undefined {
  try {
    return convert();
  } catch (error) {
    if ((error as Error).name === 'TypeError') return undefined;
    throw error;
  }
}
