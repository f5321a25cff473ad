import { NEED_MORE } from '../buffer/reader.js';
import { badArgument, checkFunction } from '../errors/checks.js';
import { messageOf } from '../errors/exception.js';
import { IOException } from '../errors/io.js';
import type { Charset } from '../text/charset.js';
import type { ByteSource, CodecContext, CodecOptions } from './codec.js';

export interface JsonOptions<T> extends CodecOptions {
  /** Checks and types each value that `JSON.parse` gives. If it throws, the value is invalid. */
  parse?: ((value: unknown) => T) | undefined;
  /** By default an invalid value fails the read. With `'skip'` it is dropped; a function is told of it as well. */
  onInvalid?: 'report' | 'skip' | ((error: InvalidJsonException) => void) | undefined;
}

/** What holds one value: a line, or the text of a message or of the whole input. */
type Kind = 'line' | 'text';

/** A line of NDJSON or a message is not JSON, or `parse` has refused it. `cause` is the parser's error. */
export class InvalidJsonException extends IOException {
  override readonly name: string = 'InvalidJsonException';
  /** Where the line or message starts, in the whole input. */
  readonly offset: number;
  /** The text of the line or message. */
  readonly line: string;

  constructor(line: string, offset: number, cause: unknown);
  /** @internal */
  constructor(line: string, offset: number, cause: unknown, kind: Kind);
  constructor(line: string, offset: number, cause: unknown, kind: Kind = 'line') {
    super(`The ${kind} at offset ${offset} is not a valid value (${messageOf(cause)}). ${remedyFor(line, kind)}`, {
      cause,
    });
    this.offset = offset;
    this.line = line;
  }
}

function remedyFor(text: string, kind: Kind): string {
  if (kind === 'line' && /^[[{](.*[[{])?$|^\[\s*[[{"\d].*,$/.test(withoutPadding(text))) {
    return 'It looks like the start of a JSON array or of indented JSON. Read that with json(), or write one value a line.';
  }
  if (kind === 'text' && /[\]}]\r?\n[[{]/.test(text)) return 'It looks like one value a line. Read that with ndjson().';
  return "Read again to go on after it, or set onInvalid to 'skip'.";
}

/**
 * Besides white space: the byte order marks that joining files leaves in the middle, the NULs that a crash leaves, the
 * Ctrl-Z that ends a DOS file, and the record separator of RFC 7464.
 */
// eslint-disable-next-line no-control-regex
const PADDING = /[\s\0\x1a\x1e]/;

export function withoutPadding(text: string): string {
  const isPadding = (at: number): boolean => {
    const unit = text.charCodeAt(at);
    return (unit <= 0x20 || unit > 0x7e) && PADDING.test(text[at]);
  };
  let start = 0;
  let end = text.length;
  while (start < end && isPadding(start)) start++;
  while (start < end && isPadding(end - 1)) end--;
  return text.slice(start, end);
}

/** Makes a value of the text that was just taken from `source`. Text that is blank or is skipped is gone for good. */
export type JsonParser<T> = (text: string, source: ByteSource) => T | typeof NEED_MORE;

export function jsonParser<T>({ parse, onInvalid = 'report' }: JsonOptions<T>, kind: Kind): JsonParser<T> {
  if (parse !== undefined) checkFunction('parse', parse);
  if (onInvalid !== 'report' && onInvalid !== 'skip' && typeof onInvalid !== 'function') {
    throw badArgument('onInvalid', onInvalid, "'report', 'skip' or a function");
  }
  return (text, source) => {
    const json = withoutPadding(text);
    try {
      if (json) return parse ? parse(JSON.parse(json)) : (JSON.parse(json) as T);
    } catch (cause) {
      if (onInvalid === 'report') throw new InvalidJsonException(text, source.start, cause, kind);
      if (onInvalid !== 'skip') onInvalid(new InvalidJsonException(text, source.start, cause, kind));
    }
    source.commit();
    return NEED_MORE;
  };
}

/** The JSON of `value`, with an escape for each character that the charset lacks or would change. */
export function stringify(value: unknown, { charset }: CodecContext): string {
  const json = JSON.stringify(value) as string | undefined;
  if (json === undefined) throw badArgument('A value', value, 'something that JSON can express');
  if (charset.name.startsWith('UTF-') || survives(json, charset)) return json;
  return json.replace(/[^ -~]/gu, (character) => (survives(character, charset) ? character : escaped(character)));
}

function survives(text: string, charset: Charset): boolean {
  const bytes = charset.encode(text);
  return bytes !== undefined && charset.decode(bytes, 0, bytes.length, false) === text;
}

function escaped(character: string): string {
  return character.replace(/[^]/g, (unit) => `\\u${unit.charCodeAt(0).toString(16).padStart(4, '0')}`);
}
