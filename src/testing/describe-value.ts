import { isBytes } from '../buffer/bytes.js';
import { inHex } from '../trace/readable.js';

/**
 * Writes a value out in full, so that two are equal if their descriptions are. It ignores classes, the order of keys,
 * and keys whose value is `undefined`.
 */
export function describeValue(value: unknown): string {
  if (typeof value === 'string') return JSON.stringify(value);
  if (typeof value === 'bigint') return `${value}n`;
  if (typeof value !== 'object' || value === null) return String(value);
  if (isBytes(value)) return inHex(value);
  // The tag is used in place of `instanceof`, since a test framework's globals may belong to another realm.
  const tag = Object.prototype.toString.call(value).slice('[object '.length, -1);
  if (tag === 'ArrayBuffer') return inHex(new Uint8Array(value as ArrayBuffer));
  if (Symbol.iterator in value) return `[${Array.from(value as Iterable<unknown>, describeValue).join(', ')}]`;
  const members = Object.entries(value)
    .filter(([, member]) => member !== undefined)
    .map(([key, member]) => `${key}: ${describeValue(member)}`)
    .sort();
  if (tag === 'Date') members.unshift(`Date ${(value as Date).toJSON()}`);
  else if (tag !== 'Object') members.unshift((value as Error).toString());
  return `{ ${members.join(', ')} }`;
}
