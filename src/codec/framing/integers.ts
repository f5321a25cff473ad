import type { ByteSource } from '../codec.js';

export const INTEGER_SIZES = [1, 2, 3, 4, 8] as const;

export type IntegerSize = (typeof INTEGER_SIZES)[number];

/** The unsigned integer at `index`, whose bytes must have arrived. Above 2 ** 53 it is rounded. */
export function peekUint(source: ByteSource, index: number, size: number, littleEndian: boolean): number {
  let value = 0;
  for (let i = 0; i < size; i++) value = value * 256 + source.peek(index + (littleEndian ? size - 1 - i : i))!;
  return value;
}

export function uintBytes(value: number, size: number, littleEndian: boolean): Uint8Array {
  const bytes = new Uint8Array(size);
  for (let i = 0, rest = value; rest > 0; i++, rest = Math.floor(rest / 256)) bytes[i] = rest % 256;
  return littleEndian ? bytes : bytes.reverse();
}

/** Unsigned LEB128: seven bits to a byte, the lowest first, with the top bit set on every byte but the last. */
export function varintBytes(value: number): Uint8Array {
  const bytes: number[] = [];
  let rest = value;
  for (; rest >= 128; rest = Math.floor(rest / 128)) bytes.push(0x80 + (rest % 128));
  return Uint8Array.of(...bytes, rest);
}
