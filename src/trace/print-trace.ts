import { badArgument, checkFunction } from '../errors/checks.js';
import { UTF_8 } from '../text/utf-8.js';
import { inHex, printable, readableText } from './readable.js';
import type { TraceEvent } from './tracer.js';

/**
 * Makes a `trace` that prints a line for each event, with the milliseconds since the first: `redis 12ms read "+OK\r\n"`.
 * UTF-8 is shown as text, and other data in hex. Control characters are escaped, so a peer cannot forge a line or
 * command your terminal. Passwords are printed like any other data.
 */
export function printTrace(
  label: string = '',
  print: (line: string) => void = console.log,
): (event: TraceEvent) => void {
  if (typeof label !== 'string') throw badArgument('label', label, 'a string, as in { trace: printTrace("redis") }');
  checkFunction('print', print);
  let start: number | undefined;
  return ({ kind, time, bytes, error }) => {
    const detail = bytes ? shown(bytes) : error && String(error);
    print(printable([label, `${time - (start ??= time)}ms`, kind, detail].filter(Boolean).join(' ')));
  };
}

/** A chunk of text may start or end inside a character. Only those bytes are then in hex. */
function shown(bytes: Uint8Array): string {
  const continues = (at: number): boolean => (bytes[at] & 0xc0) === 0x80;
  let start = 0;
  while (start < 3 && continues(start)) start++;
  let last = bytes.length - 1;
  while (last > start && continues(last)) last--;
  const isCutOff = last >= start && last + UTF_8.lengthAt(bytes, last, bytes.length) > bytes.length;
  const end = isCutOff ? last : bytes.length;
  const text = readableText(bytes.subarray(start, end));
  if (text === undefined || (text === '' && bytes.length > 0)) return inHex(bytes);
  const before = start > 0 ? `${inHex(bytes.subarray(0, start))} ` : '';
  const after = isCutOff ? ` ${inHex(bytes.subarray(end))}` : '';
  return `${before}"${text.replace(/["\\]/g, '\\$&')}"${after}`;
}
