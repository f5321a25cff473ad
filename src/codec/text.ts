import { NEED_MORE } from '../buffer/reader.js';
import { badArgument } from '../errors/checks.js';
import type { InputBuffer } from '../input/input-buffer.js';
import { lastBreak } from '../text/line-breaks.js';
import { legalLength } from '../text/malformed.js';
import type { ByteSource, Codec } from './codec.js';

/**
 * Text as it arrives. Each value is all the whole characters that are buffered, with their line breaks, and is never
 * empty. The good text before a malformed byte comes first, then the error, then the rest.
 */
export function text(): Codec<string> {
  return {
    decoder: () => ({
      checksLength: true,
      decode: (source, ended) => source.input.readText(() => takePiece(source, ended)) as string | typeof NEED_MORE,
    }),
    encode(piece) {
      if (typeof piece !== 'string') throw badArgument('Text', piece, 'a string');
      return piece;
    },
  };
}

function takePiece(source: ByteSource, ended: boolean): string | typeof NEED_MORE {
  const { input } = source;
  let piece = input.pendingSurrogate;
  input.pendingSurrogate = '';
  // An escape sequence alone is consumed and gives no text.
  for (let length: number; (length = ended ? source.size : wholeCharacters(input, source.size)) > 0;) {
    let part = input.peekText(length);
    if (part === undefined) {
      const { bytes, start } = input.queue;
      const good = legalLength(bytes, start, start + length, input.charset);
      if (good === 0 && piece) break;
      part = source.takeText(good || Math.min(input.charset.lengthAt(bytes, start, start + length), length));
    } else {
      source.skip(length);
    }
    if ((piece += part)) break;
  }
  if (piece) return piece;
  // There may have been a byte order mark, and nothing else.
  if (ended) source.commit();
  return NEED_MORE;
}

/** How many of the next `size` bytes no later byte can change the meaning of. */
function wholeCharacters({ queue, charset }: InputBuffer, size: number): number {
  const { bytes, start } = queue;
  const end = start + size;
  // In every charset, a character starts at a line break.
  let at = Math.max(lastBreak(queue, start, end, charset, 'any'), start);
  for (let next: number; at < end && (next = at + charset.lengthAt(bytes, at, end)) <= end;) at = next;
  return at - start;
}
