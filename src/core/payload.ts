import { type Accessible, gather, isBuffer, remainingIn } from '../buffer/access.js';
import { type Bytes, isBytes } from '../buffer/bytes.js';
import { badArgument } from '../errors/checks.js';
import { encodeText } from '../text/encode.js';
import { UTF_8 } from '../text/utf-8.js';
import type { Settings } from './options.js';

/** What one write sends, checked and measured. */
export interface Payload {
  /** In bytes. */
  readonly length: number;
  readonly isText: boolean;
  /**
   * ASCII text, which is encoded later together with its neighbours since that is twice as fast; or bytes of our own;
   * or a function that copies the caller's bytes when the write starts.
   */
  readonly data: string | Bytes | (() => Bytes);
}

/** All but ASCII, and the three shift codes of ASCII's that an encoder of ISO-2022 must see. */
// eslint-disable-next-line no-control-regex
const NOT_PLAIN = /[\x0e\x0f\x1b\x80-\uffff]/;

/** Longer text is encoded at once, which is quicker than looking through it. */
const WORTH_JOINING = 4096;

export function textPayload(text: string, { charset, onMalformed }: Settings): Payload {
  const isPlain = charset.width === 1 && text.length < WORTH_JOINING && !NOT_PLAIN.test(text);
  const data = isPlain ? text : encodeText(text, charset, onMalformed);
  return { length: data.length, isText: true, data };
}

/** Whether `data` is text that cannot fail to be encoded, alone or joined to more. It is quicker to tell than its size. */
export function isSafeText(data: unknown, { charset }: Settings): data is string {
  return typeof data === 'string' && charset.name === 'UTF-8' && data.isWellFormed?.();
}

/** Bytes and buffers are left alone until the write starts. */
export function payloadOf(data: unknown, settings: Settings): Payload {
  if (typeof data === 'string') return textPayload(data, settings);
  if (isBytes(data)) return { length: data.length, isText: false, data: () => new Uint8Array(data) };
  const buffers = (Array.isArray(data) ? [...(data as unknown[])] : [data]) as Accessible<Uint8Array>[];
  for (const buffer of buffers) {
    if (isBuffer(buffer, 1)) continue;
    if (Array.isArray(data))
      throw badArgument('What an array holds', buffer, 'a ByteBuffer (writeAll$() takes others)');
    throw badArgument('What is written', buffer, 'a string, a Uint8Array or a ByteBuffer');
  }
  return { length: remainingIn(buffers), isText: false, data: () => gather(buffers) };
}

/** A payload that no longer depends on the caller's memory. */
export function detach(payload: Payload): Payload & { readonly data: string | Bytes } {
  if (typeof payload.data !== 'function') return payload as Payload & { data: string | Bytes };
  const data = payload.data();
  return { length: data.length, isText: false, data };
}

export function bytesOf(payload: Payload): Bytes {
  const { data } = detach(payload);
  return typeof data === 'string' ? UTF_8.encode(data)! : data;
}
