import type { Charset } from 'rx-channels';

const BUILT_IN = ['UTF-8', 'UTF-16LE', 'UTF-16BE', 'windows-1252'];
const OTHERS = ['windows-1250', 'windows-1251', 'KOI8-R', 'Shift_JIS', 'EUC-JP', 'EUC-KR', 'gb18030', 'Big5'];

export const ENCODINGS: readonly string[] = [...BUILT_IN, ...OTHERS];

/** The tables of the rarer encodings are large, so they are loaded only when one is chosen. */
export async function loadCharset(encoding: string): Promise<string | Charset> {
  return BUILT_IN.includes(encoding) ? encoding : (await import('rx-channels/charsets')).charsetForName(encoding);
}

/** The likeliest encoding of a text that starts with `sample`. */
export function guessEncoding(sample: Uint8Array): string {
  if (sample[0] === 0xff && sample[1] === 0xfe) return 'UTF-16LE';
  if (sample[0] === 0xfe && sample[1] === 0xff) return 'UTF-16BE';

  // In UTF-16 a digit, a space or a line break has a zero byte, and always on the same side.
  const zeros = [0, 0];
  sample.forEach((byte, index) => (zeros[index % 2] += byte === 0 ? 1 : 0));
  const [even, odd] = zeros;
  if (Math.abs(even - odd) > Math.max(sample.length / 50, (even + odd) / 2))
    return odd > even ? 'UTF-16LE' : 'UTF-16BE';

  // Other encodings are seldom legal UTF-8 by chance, so a few stray bytes do not outweigh characters that are.
  const beyondAscii = new TextDecoder().decode(sample, { stream: true }).match(/[\u0080-\uffff]/g) ?? [];
  const malformed = beyondAscii.filter((character) => character === '\ufffd');
  return malformed.length > beyondAscii.length / 2 ? 'windows-1252' : 'UTF-8';
}
