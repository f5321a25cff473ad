import { badArgument } from '../errors/checks.js';

/** Makes a string of UTF-16 code units. */
export function textOf(units: Uint8Array | Uint16Array): string {
  let text = '';
  // The number of arguments in one call is limited by the stack.
  for (let at = 0; at < units.length; at += 8192) {
    text += Reflect.apply(String.fromCharCode, undefined, units.subarray(at, at + 8192)) as string;
  }
  return text;
}

/** The UTF-16 unit of a char, which is a string of length 1. */
export function unitOf(char: unknown): number {
  if (typeof char === 'string' && char.length === 1) return char.charCodeAt(0);
  throw badArgument('A char', char, 'a string of one UTF-16 unit');
}
