import { NEED_MORE } from '../buffer/reader.js';
import { BoundedDecoder } from './bounded-decoder.js';
import { maxLengthOf } from './checks.js';
import type { ByteSource, Codec } from './codec.js';
import { type JsonOptions, type JsonParser, jsonParser, stringify } from './json-values.js';

/**
 * One JSON value for each message, as on a WebSocket. On a channel without messages, the whole input is one value. It
 * may be indented, and a blank one is skipped. A value is written as text with no line break.
 */
export function json<In = unknown, Out = In>(options: JsonOptions<In> = {}): Codec<In, Out> {
  const parser = jsonParser(options, 'text');
  return {
    maxLength: maxLengthOf(options),
    decoder: ({ maxLength }) => new JsonDecoder(parser, maxLength),
    encode: stringify,
  };
}

class JsonDecoder<T> extends BoundedDecoder<T> {
  readonly #parser: JsonParser<T>;

  constructor(parser: JsonParser<T>, limit: number) {
    super(limit);
    this.#parser = parser;
  }

  override decode(source: ByteSource, ended: boolean): T | typeof NEED_MORE {
    return source.input.readText(() => super.decode(source, ended)) as T | typeof NEED_MORE;
  }

  protected takeFrame(source: ByteSource, ended: boolean): T | typeof NEED_MORE {
    if (source.size > this.limit) throw this.tooLong(source, ended);
    return ended ? this.#parser(source.takeText(source.size), source) : NEED_MORE;
  }

  protected skipFrame(source: ByteSource): boolean {
    source.skip(source.size);
    return false;
  }
}
