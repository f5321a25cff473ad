import { labelToName } from '@exodus/bytes/encoding.js';
import { badArgument } from '../errors/checks.js';
import { UnsupportedCharsetException } from '../errors/state.js';
import type { Charset } from '../text/charset.js';
import { coreCharset } from '../text/charsets.js';
import { iso2022Jp } from './iso-2022-jp.js';
import { statelessCharset } from './stateless.js';

const made = new Map<string, Charset>();

/**
 * The charset for a label of the WHATWG Encoding Standard, such as `'shift_jis'`, `'gbk'` or `'koi8-r'`. Pass it as
 * a channel's `charset` option. Throws `UnsupportedCharsetException` for an unknown label.
 *
 * A name that the `charset` option takes by itself means the same here. So, as in Java and unlike in a browser,
 * `'iso-8859-1'` and `'us-ascii'` are not windows-1252, and `'utf-16'` without a byte order mark is big-endian.
 */
export function charsetForName(label: string): Charset {
  if (typeof label !== 'string') throw badArgument('label', label, 'the name of a charset');
  return coreCharset(label) ?? charsetOf(nameOf(label));
}

function nameOf(label: string): string {
  const name = labelToName(label);
  if (name && name !== 'replacement') return name;
  throw new UnsupportedCharsetException(
    name
      ? `The WHATWG Encoding Standard has withdrawn "${label}". Convert the text first, with iconv for example.`
      : `"${label}" is no label of the WHATWG Encoding Standard. See https://encoding.spec.whatwg.org/#names-and-labels.`,
  );
}

function charsetOf(name: string): Charset {
  if (!made.has(name))
    made.set(name, coreCharset(name) ?? (name === 'ISO-2022-JP' ? iso2022Jp() : statelessCharset(name)));
  return made.get(name)!;
}
