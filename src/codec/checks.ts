import { badArgument, checkCount, checkLine } from '../errors/checks.js';
import { TERMINATORS, writtenAs } from '../text/line-breaks.js';
import type { Codec, CodecContext, CodecOptions } from './codec.js';

type Endings = Pick<CodecContext, 'lineEnding' | 'writeLineEnding'>;

export function maxLengthOf({ maxLength }: CodecOptions): number | undefined {
  return maxLength === undefined ? undefined : checkCount('maxLength', maxLength, 1);
}

export function checkCodec(codec: Pick<Codec<unknown>, 'decoder'>): void {
  if (typeof codec?.decoder !== 'function') throw badArgument('codec', codec, 'a codec, such as lines()');
}

/** `line` as it is written. */
export function terminated(line: string, context: Endings): string {
  return checkLine('A line', line) + terminatorOf(context);
}

/** What ends a line that is written. */
export function terminatorOf({ lineEnding, writeLineEnding }: Endings): string {
  return TERMINATORS[writeLineEnding ?? writtenAs(lineEnding)];
}
