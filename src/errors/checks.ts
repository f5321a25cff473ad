import { IllegalArgumentException, IndexOutOfBoundsException, NullPointerException } from './state.js';

/** The error for an argument that is missing or is not what `expected` describes. */
export function badArgument(name: string, value: unknown, expected: string): Error {
  const Type = value == null ? NullPointerException : IllegalArgumentException;
  return new Type(`${name} must be ${expected}, not ${describe(value)}.`);
}

function describe(value: unknown): string {
  if (typeof value === 'string') return JSON.stringify(value);
  if (typeof value === 'bigint') return `${value}n`;
  // Only the keys, since a value may be a secret.
  if (value?.constructor === Object) return `{ ${Object.keys(value).slice(0, 8).join(', ')} }`;
  return Object(value) === value ? `this ${typeof value}` : String(value);
}

export function checkCount(name: string, value: number, least = 0): number {
  if (Number.isSafeInteger(value) && value >= least) return value;
  const remedy = typeof value === 'bigint' ? ' (convert a bigint with Number())' : '';
  throw badArgument(name, value, `a whole number from ${least} up${remedy}`);
}

export function checkDuration(name: string, value: number): number {
  if (typeof value === 'number' && value >= 0) return value;
  throw badArgument(name, value, 'a time from 0 up');
}

export function checkChoice<T>(name: string, value: T, choices: readonly T[]): T {
  if (choices.includes(value)) return value;
  throw badArgument(name, value, `one of ${choices.join(', ')}`);
}

export function checkFunction<T>(name: string, value: T): T {
  if (typeof value === 'function') return value;
  throw badArgument(name, value, 'a function');
}

/** Checks that `length` items from `offset` lie within `size` items. */
export function checkRange(offset: number, length: number, size: number): void {
  if (Number.isInteger(offset) && Number.isInteger(length) && offset >= 0 && length >= 0 && offset + length <= size) {
    return;
  }
  throw new IndexOutOfBoundsException(`Offset ${offset} with length ${length} lies outside 0 to ${size}.`);
}

const LINE_BREAK = /[\r\n]/;

/** Checks that `text` can be written as one line. */
export function checkLine(name: string, text: string): string {
  if (typeof text !== 'string') throw badArgument(name, text, 'a string');
  if (!LINE_BREAK.test(text)) return text;
  throw new IllegalArgumentException(
    `${name} has a line break at index ${text.search(LINE_BREAK)}. Escape it, or write each line by itself.`,
  );
}
