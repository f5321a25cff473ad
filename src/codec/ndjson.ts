import { type DrainControl, NEED_MORE } from '../buffer/reader.js';
import { maxLengthOf, terminatorOf } from './checks.js';
import type { ByteSource, Codec, FastDecoder } from './codec.js';
import { type JsonOptions, jsonParser, stringify, withoutPadding } from './json-values.js';

// eslint-disable-next-line @typescript-eslint/no-empty-object-type
export interface NdjsonOptions<T> extends JsonOptions<T> {}

/** One JSON value a line. Blank lines are skipped. A value that has no JSON form, such as `undefined`, is refused. */
export function ndjson<In = unknown, Out = In>(options: NdjsonOptions<In> = {}): Codec<In, Out> {
  const parser = jsonParser(options, 'line');

  function decode(source: ByteSource): In | typeof NEED_MORE {
    for (let line = source.takeLine(); line !== NEED_MORE; line = source.takeLine()) {
      const value = parser(line, source);
      if (value !== NEED_MORE) return value;
    }
    return NEED_MORE;
  }

  // The fast path would show `parse` an invalid line twice.
  if (!options.parse) Object.assign<object, FastDecoder<In>>(decode, { drain });

  return {
    maxLength: maxLengthOf(options),
    decoder: () => ({ checksLength: true, decode }),
    encode: (value, context) => stringify(value, context) + terminatorOf(context),
  };
}

function drain<T>({ lines }: ByteSource, sink: { next(value: T): void }, most: number, control: DrainControl): number {
  const { window } = lines;
  let delivered = 0;
  while (delivered < most && !control.shouldStop && (!window.isSpent || lines.slide())) {
    const { at, count } = window;
    const line = withoutPadding(window.next()!);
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
