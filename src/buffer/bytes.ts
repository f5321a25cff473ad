import { badArgument } from '../errors/checks.js';

/** Bytes that the library hands out: never shared memory, and never overwritten. */
export type Bytes = Uint8Array<ArrayBuffer>;

export const NO_BYTES: Bytes = /* @__PURE__ */ new Uint8Array(0);

/** The most that a transport gets in one write, and the usual size of a chunk of input. */
export const CHUNK_SIZE = 65_536;

/** The limit of a queue behind a source that cannot be slowed, in bytes. */
export const MAX_BACKLOG = 16_777_216;

/** `instanceof` is false for a Buffer under Jest and jsdom, whose globals belong to another realm. */
export function isBytes(value: unknown): value is Uint8Array {
  return ArrayBuffer.isView(value) && (value as Uint8Array)[Symbol.toStringTag] === 'Uint8Array';
}

export function checkBytes(name: string, value: unknown): Uint8Array {
  if (isBytes(value)) return value;
  throw badArgument(name, value, 'a Uint8Array');
}

/** Copies `parts` into one new array. */
export function concatBytes(parts: readonly Uint8Array[]): Bytes {
  const whole = new Uint8Array(parts.reduce((size, part) => size + part.length, 0));
  let at = 0;
  for (const part of parts) {
    whole.set(part, at);
    at += part.length;
  }
  return whole;
}
