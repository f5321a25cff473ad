import { NEED_MORE } from '../buffer/reader.js';
import { badArgument, checkFunction } from '../errors/checks.js';
import { messageOf } from '../errors/exception.js';
import { IOException } from '../errors/io.js';
import type { ByteSource, CodecOptions } from './codec.js';

export interface JsonOptions<T> extends CodecOptions {
  /** Checks and types each value that `JSON.parse` gives. If it throws, the value is invalid. */
  parse?: ((value: unknown) => T) | undefined;
  /** By default an invalid value fails the read. With `'skip'` it is dropped; a function is told of it as well. */
  onInvalid?: 'report' | 'skip' | ((error: InvalidJsonException) => void) | undefined;
}

/** A line of NDJSON or a message is not JSON, or `parse` has refused it. `cause` is the parser's error. */
export class InvalidJsonException extends IOException {
  override readonly name: string = 'InvalidJsonException';
  /** Where the line or message starts, in the whole input. */
  readonly offset: number;
  /** The text of the line or message. */
  readonly line: string;

  constructor(line: string, offset: number, cause: unknown, kind: 'line' | 'text' = 'line') {
    super(
      `The ${kind} at offset ${offset} is not a valid value (${messageOf(cause)}). ` +
        "Read again to go on after it, or set onInvalid to 'skip'.",
      { cause },
    );
    this.offset = offset;
    this.line = line;
  }
}

/** Makes a value of the text that was just taken from `source`. Text that is blank or is skipped is gone for good. */
export type JsonParser<T> = (text: string, source: ByteSource) => T | typeof NEED_MORE;

export function jsonParser<T>({ parse, onInvalid = 'report' }: JsonOptions<T>, kind: 'line' | 'text'): JsonParser<T> {
  if (parse !== undefined) checkFunction('parse', parse);
  if (onInvalid !== 'report' && onInvalid !== 'skip' && typeof onInvalid !== 'function') {
    throw badArgument('onInvalid', onInvalid, "'report', 'skip' or a function");
  }
  return (text, source) => {
    // This also drops the byte order marks that joining files leaves in the middle.
    const json = text.trim();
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

export function stringify(value: unknown): string {
  const json = JSON.stringify(value) as string | undefined;
  if (json === undefined) throw badArgument('A value', value, 'something that JSON can express');
  return json;
}
