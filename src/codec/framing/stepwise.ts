import { NEED_MORE } from '../../buffer/reader.js';
import { badArgument, checkChoice, checkCount, checkFunction } from '../../errors/checks.js';
import { IOException } from '../../errors/io.js';
import { IllegalStateException, UnsupportedOperationException } from '../../errors/state.js';
import type { Mark } from '../../input/input-buffer.js';
import { maxLengthOf } from '../checks.js';
import type { ByteSource, Codec, CodecOptions, Decoder } from '../codec.js';
import { INTEGER_SIZES, peekUint } from './integers.js';

/** The input of a `stepwise` parser. Call each method with `yield*`, which waits until enough has arrived. */
export interface StepInput {
  byte(): Generator<unknown, number>;
  /** An unsigned integer, by default big-endian. It fails for one above `Number.MAX_SAFE_INTEGER`. */
  uint(size: 1 | 2 | 3 | 4 | 8, littleEndian?: boolean): Generator<unknown, number>;
  bytes(count: number): Generator<unknown, Uint8Array<ArrayBuffer>>;
  /** `count` bytes, as text in the channel's charset. */
  text(count: number): Generator<unknown, string>;
  /** A line without its terminator, which it must have. */
  line(): Generator<unknown, string>;
}

type Parse<T> = (input: StepInput) => Generator<unknown, T>;

const TERMINATED = { terminated: true };

/**
 * A codec whose decoder is a generator that takes one value, written as if all the input were there. The generator is
 * suspended where the input runs out and goes on from there, so a long or nested frame is parsed once.
 *
 * Nothing is consumed until the value is delivered. If another kind of read takes input meanwhile, the generator is
 * dropped and a new one starts. When it throws, the read fails, and what it had taken stays consumed.
 *
 * It only reads. To write too, use `{ ...stepwise(parse), encode }`.
 */
export function stepwise<T>(
  parse: (input: StepInput) => Generator<unknown, T>,
  options: CodecOptions = {},
): Codec<T, never> {
  checkFunction('parse', parse);
  return {
    maxLength: maxLengthOf(options),
    decoder: () => new StepwiseDecoder(parse),
    encode() {
      throw new UnsupportedOperationException('This codec only reads. To write, use { ...stepwise(parse), encode }.');
    },
  };
}

class StepwiseDecoder<T> implements Decoder<T> {
  readonly #parse: Parse<T>;
  #steps: Steps | undefined;
  /** A parser that ran out of input, and the place that it had reached. What it took has been put back. */
  #suspended: { readonly parser: Generator<unknown, T>; readonly place: Mark } | undefined;

  constructor(parse: Parse<T>) {
    this.#parse = parse;
  }

  decode(source: ByteSource): T | typeof NEED_MORE {
    if (source.size === 0) return NEED_MORE;
    const { offset } = source;
    const parser = this.#resume(source) ?? this.#start(source);
    const step = parser.next();
    if (step.done) {
      if (source.offset > offset) return step.value;
      throw new IllegalStateException('A stepwise parser returned without taking input. Call its steps with yield*.');
    }
    if (step.value !== NEED_MORE) {
      throw new IllegalStateException('A stepwise parser used yield. Call its steps with yield*.');
    }
    this.#suspended = { parser, place: source.input.mark() };
    return NEED_MORE;
  }

  reset(): void {
    this.#suspended = undefined;
  }

  #start(source: ByteSource): Generator<unknown, T> {
    const parser = this.#parse((this.#steps ??= new Steps(source)));
    if (typeof parser?.[Symbol.iterator] === 'function' && typeof parser.next === 'function') return parser;
    throw badArgument("A stepwise parser's result", parser, 'a generator (declare it with function*, and not async)');
  }

  #resume(source: ByteSource): Generator<unknown, T> | undefined {
    const suspended = this.#suspended;
    this.#suspended = undefined;
    if (suspended) source.input.rewind(suspended.place);
    return suspended?.parser;
  }
}

/** Each step yields `NEED_MORE` for as long as it has to wait. */
class Steps implements StepInput {
  readonly #source: ByteSource;

  constructor(source: ByteSource) {
    this.#source = source;
  }

  byte(): Generator<unknown, number> {
    return this.uint(1);
  }

  *uint(size: 1 | 2 | 3 | 4 | 8, littleEndian = false): Generator<unknown, number> {
    const source = this.#source;
    checkChoice('size', size, INTEGER_SIZES);
    while (source.size < size) yield NEED_MORE;
    const value = peekUint(source, 0, size, littleEndian);
    source.skip(size);
    if (Number.isSafeInteger(value)) return value;
    throw new IOException(`The integer at offset ${source.offset - size} is too large for a number. Use bytes(8).`);
  }

  *bytes(count: number): Generator<unknown, Uint8Array<ArrayBuffer>> {
    checkCount('count', count);
    while (this.#source.size < count) yield NEED_MORE;
    return this.#source.take(count);
  }

  *text(count: number): Generator<unknown, string> {
    checkCount('count', count);
    while (this.#source.size < count) yield NEED_MORE;
    return this.#source.takeText(count);
  }

  *line(): Generator<unknown, string> {
    for (;;) {
      const line = this.#source.takeLine(TERMINATED);
      if (line !== NEED_MORE) return line;
      yield NEED_MORE;
    }
  }
}
