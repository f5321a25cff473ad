import { createMultibyteEncoder } from '@exodus/bytes/multi-byte.js';
import { createSinglebyteEncoder } from '@exodus/bytes/single-byte.js';
import { concatBytes } from '../buffer/bytes.js';
import type { Charset } from '../text/charset.js';
import { LF } from '../text/line-breaks.js';
import { CharacterSearch } from './character-search.js';
import { type Decode, decoderOf, encoderOf } from './coders.js';

/** How long the sequence that starts `bytes` sets out to be, going by the ranges of its first four bytes at most. */
type Shape = (bytes: Uint8Array) => number;

/** A lower byte is never part of a longer character. */
const LEAST_TRAIL = 0x30;

const within = (byte: number, least: number, most: number): boolean => byte >= least && byte <= most;
const isHigh = (byte: number): boolean => within(byte, 0x81, 0xfe);
const isDigit = (byte: number): boolean => within(byte, 0x30, 0x39);

const doubleByte: Shape = ([lead]) => (isHigh(lead) ? 2 : 1);

const shiftJis: Shape = ([lead]) => (within(lead, 0x81, 0x9f) || within(lead, 0xe0, 0xfc) ? 2 : 1);

const eucJp: Shape = ([lead, second]) => {
  if (lead === 0x8f) return within(second, 0xa1, 0xfe) ? 3 : 2;
  return lead === 0x8e || within(lead, 0xa1, 0xfe) ? 2 : 1;
};

const gb18030: Shape = (bytes) => {
  if (!isHigh(bytes[0]) || !isDigit(bytes[1])) return doubleByte(bytes);
  return (bytes.length < 3 || isHigh(bytes[2])) && (bytes.length < 4 || isDigit(bytes[3])) ? 4 : 1;
};

const MULTI_BYTE: Readonly<Record<string, Shape | undefined>> = {
  Big5: doubleByte,
  'EUC-JP': eucJp,
  'EUC-KR': doubleByte,
  GBK: gb18030,
  gb18030,
  Shift_JIS: shiftJis,
};

/** A legacy charset in which a character means the same wherever it stands: all but ISO-2022-JP. */
export function statelessCharset(name: string): Charset {
  const shape = MULTI_BYTE[name];
  const decode = decoderOf(name);
  const lengthAt: Charset['lengthAt'] = (bytes, at, end) =>
    shape && bytes[at] > 0x7f ? sequenceLength(bytes.subarray(at, Math.min(at + 4, end)), shape, decode) : 1;
  return {
    name,
    width: 1,
    low: 0,
    encode: encoderOf((shape ? createMultibyteEncoder : createSinglebyteEncoder)(name.toLowerCase())),
    lengthAt,
    search: (delimiter) =>
      shape && delimiter[0] >= LEAST_TRAIL ? new CharacterSearch(delimiter, lengthAt) : undefined,

    decode(bytes, start, end, replace) {
      const part = bytes.subarray(start, end);
      if (!replace || shape !== gb18030) return decode(part, replace);
      // The end of the input swallows the digit of an unfinished sequence, and a line break does not. So that a line
      // reads the same alone as among others, a break always follows.
      return decode(concatBytes([part, Uint8Array.of(LF)]), true)!.slice(0, -1);
    },
  };
}

/** An ASCII byte that fails to finish a character of two or three bytes is no part of the fault: it stands for itself. */
function sequenceLength(bytes: Uint8Array, shape: Shape, decode: Decode): number {
  const length = shape(bytes);
  const mayEndInAscii = within(length, 2, 3) && bytes[length - 1] < 0x80;
  return mayEndInAscii && decode(bytes.subarray(0, length), true)!.startsWith('\ufffd') ? length - 1 : length;
}
