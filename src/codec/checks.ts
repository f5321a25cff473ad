import { isBytes } from '../buffer/bytes.js';
import { badArgument, checkCount } from '../errors/checks.js';
import { TERMINATORS } from '../text/line-breaks.js';
import type { CodecContext, CodecOptions } from './codec.js';

export function maxLengthOf({ maxLength }: CodecOptions): number | undefined {
  return maxLength === undefined ? undefined : checkCount('maxLength', maxLength, 1);
}

export function checkBytes(frame: Uint8Array): Uint8Array {
  if (isBytes(frame)) return frame;
  throw badArgument('A frame', frame, 'a Uint8Array');
}

/** What ends a line that is written. */
export function terminatorOf({ lineEnding, writeLineEnding }: CodecContext): string {
  return TERMINATORS[writeLineEnding ?? (lineEnding === 'any' ? 'lf' : lineEnding)];
}
