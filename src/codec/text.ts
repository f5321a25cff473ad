import { NEED_MORE } from '../buffer/reader.js';
import { badArgument } from '../errors/checks.js';
import type { InputBuffer } from '../input/input-buffer.js';
import { endOfCharacters } from '../text/charset.js';
import { lastBreak } from '../text/line-breaks.js';
import { appendedUtf16, legalLength, UTF_16_LINE_END } from '../text/malformed.js';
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
  while (!piece) {
    const length = ended ? source.size : wholeCharacters(input, source.size);
    if (length === 0) break;
    piece = takeGoodText(source, length);
  }
  if (piece) return piece;
  // There may have been a byte order mark, and nothing else.
  if (ended) source.commit();
  return NEED_MORE;
}

/** Takes `length` bytes, or those before their first fault. A fault at the very start is taken and thrown. */
function takeGoodText(source: ByteSource, length: number): string {
  const { input } = source;
  const { charset, queue } = input;
  const { bytes, start, offset } = queue;
  const text = input.peekText(length);
  if (text === undefined) {
    const good = legalLength(bytes, start, start + length, charset);
    if (good > 0) return takeGoodText(source, good);
    return source.takeText(Math.min(charset.lengthAt(bytes, start, start + length), length));
  }
  const match = input.isGuessing && text.includes('\0') && UTF_16_LINE_END.exec(text);
  if (!match) {
    source.skip(length);
    return text;
  }
  const before = text.slice(0, text.lastIndexOf('\n', match.index) + 1);
  const taken = source.take(charset.encode(before || text.slice(0, match.index + match[0].length))!.length);
  if (!before) throw appendedUtf16(taken, offset);
  return before;
}

/** How many of the next `size` bytes no later byte can change the meaning of. */
function wholeCharacters({ queue, charset }: InputBuffer, size: number): number {
  const { bytes, start } = queue;
  const end = start + size;
  // In every charset, a character starts at a line break.
  const from = Math.max(lastBreak(queue, start, end, charset, 'any'), start);
  return endOfCharacters(bytes, from, end, charset) - start;
}
