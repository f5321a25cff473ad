import { type DrainControl, NEED_MORE } from '../buffer/reader.js';
import { badArgument, checkFunction } from '../errors/checks.js';
import { messageOf } from '../errors/exception.js';
import { IOException } from '../errors/io.js';
import type { LineWindow } from '../input/line-window.js';
import { maxLengthOf, terminatorOf } from './checks.js';
import type { ByteSource, Codec, CodecOptions, FastDecoder } from './codec.js';

export interface NdjsonOptions<T> extends CodecOptions {
  /** Checks and types each value that `JSON.parse` gives. If it throws, the line is invalid. */
  parse?: ((value: unknown) => T) | undefined;
  /** By default an invalid line fails the read. With `'skip'` it is dropped; a function is told of it as well. */
  onInvalid?: 'report' | 'skip' | ((error: InvalidJsonException) => void) | undefined;
}

/** A line of NDJSON is not JSON, or `parse` has refused it. `cause` is the parser's error. */
export class InvalidJsonException extends IOException {
  override readonly name: string = 'InvalidJsonException';
  /** Where the line starts, in the whole input. */
  readonly offset: number;
  readonly line: string;

  constructor(line: string, offset: number, cause: unknown) {
    super(
      `The line at offset ${offset} is not a valid value (${messageOf(cause)}). ` +
        "Read again to go on after it, or set onInvalid to 'skip'.",
      { cause },
    );
    this.offset = offset;
    this.line = line;
  }
}

/** One JSON value a line. Blank lines are skipped. A value that has no JSON form, such as `undefined`, is refused. */
export function ndjson<T = unknown>(options: NdjsonOptions<T> = {}): Codec<T> {
  const { parse, onInvalid = 'report' } = options;
  if (parse !== undefined) checkFunction('parse', parse);
  if (onInvalid !== 'report' && onInvalid !== 'skip' && typeof onInvalid !== 'function') {
    throw badArgument('onInvalid', onInvalid, "'report', 'skip' or a function");
  }

  function decode(source: ByteSource): T | typeof NEED_MORE {
    for (let line = source.takeLine(); line !== NEED_MORE; line = source.takeLine()) {
      // This also drops the byte order marks that joining files leaves in the middle.
      const json = line.trim();
      try {
        if (json) return parse ? parse(JSON.parse(json)) : (JSON.parse(json) as T);
      } catch (cause) {
        if (onInvalid === 'report') throw new InvalidJsonException(line, source.start, cause);
        if (onInvalid !== 'skip') onInvalid(new InvalidJsonException(line, source.start, cause));
      }
      source.commit();
    }
    return NEED_MORE;
  }

  // The fast path would show `parse` an invalid line twice.
  if (!parse) Object.assign<object, FastDecoder<T>>(decode, { drain });

  return {
    maxLength: maxLengthOf(options),
    decoder: () => ({ checksLength: true, decode }),
    encode(value, context) {
      const json = JSON.stringify(value) as string | undefined;
      if (json === undefined) throw badArgument('A value', value, 'something that JSON can express');
      return json + terminatorOf(context);
    },
  };
}

function drain<T>(window: LineWindow, sink: { next(value: T): void }, most: number, control: DrainControl): number {
  let delivered = 0;
  while (delivered < most && !control.shouldStop && !window.isSpent) {
    const { at, count } = window;
    const line = window.next()!;
    if (line === '') continue;
    let value: T;
    try {
      value = JSON.parse(line) as T;
    } catch {
      window.rewind(at, count);
      break;
    }
    sink.next(value);
    delivered++;
  }
  return delivered;
}
