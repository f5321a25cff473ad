import type { Bytes } from '../buffer/bytes.js';
import { MalformedInputException, UnmappableCharacterException } from '../errors/io.js';
import { type Charset, LONE_SURROGATES, type OnMalformed } from './charset.js';

/** Encodes all of `text` or none of it. Replacing writes U+FFFD where the charset has it, and `?` elsewhere. */
export function encodeText(text: string, charset: Charset, onMalformed: OnMalformed): Bytes {
  const encode = (part: string): Bytes | undefined =>
    part.search(LONE_SURROGATES) < 0 ? charset.encode(part) : undefined;
  const bytes = encode(text);
  if (bytes) return bytes;

  const replacement = encode('\ufffd') ? '\ufffd' : '?';
  let mended = '';
  for (const character of text) {
    const isGood = encode(character) !== undefined;
    if (!isGood && onMalformed === 'report') throw encodingFault(character, mended.length, charset);
    mended += isGood ? character : replacement;
  }
  return charset.encode(mended)!;
}

function encodingFault(character: string, index: number, charset: Charset): Error {
  const what = `U+${character.codePointAt(0)!.toString(16).toUpperCase().padStart(4, '0')} at index ${index}`;
  const remedy = `Nothing was written. Mend the text, or set onMalformed to 'replace'.`;
  return character.search(LONE_SURROGATES) < 0
    ? new UnmappableCharacterException(`${what} is not in ${charset.name}. ${remedy}`, index)
    : new MalformedInputException(`${what} is half a surrogate pair. ${remedy}`, index);
}
