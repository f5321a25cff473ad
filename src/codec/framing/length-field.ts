import { type Bytes, checkBytes, concatBytes, NO_BYTES } from '../../buffer/bytes.js';
import { NEED_MORE } from '../../buffer/reader.js';
import { badArgument, checkChoice, checkCount } from '../../errors/checks.js';
import { IllegalArgumentException } from '../../errors/state.js';
import { maxLengthOf } from '../checks.js';
import type { ByteSource, Codec, CodecOptions } from '../codec.js';
import { CountedDecoder, type FrameSize } from './counted-decoder.js';
import { INTEGER_SIZES, type IntegerSize, peekUint, uintBytes, varintBytes } from './integers.js';

export interface LengthFieldOptions extends CodecOptions {
  /** How many bytes come before the field. They are the frame's `head`. By default, 0. */
  offset?: number | undefined;
  /** The size of the field in bytes, or `'varint'` for unsigned LEB128, as in MQTT and Protocol Buffers. */
  size: 1 | 2 | 3 | 4 | 8 | 'varint';
  /** By default a field of a fixed size is big-endian. */
  littleEndian?: boolean | undefined;
  /** Added to the field to give the length of `body`. It is -4 for a field of 4 bytes that counts itself. */
  adjust?: number | undefined;
}

/** The bytes before and after a frame's length field. */
export interface LengthFieldFrame {
  head: Uint8Array<ArrayBuffer>;
  body: Uint8Array<ArrayBuffer>;
}

interface Layout {
  readonly offset: number;
  readonly size: IntegerSize | 'varint';
  readonly littleEndian: boolean;
  readonly adjust: number;
}

/** Enough for 64 bits. */
const MAX_VARINT_SIZE = 10;

/**
 * Frames that have their length in a field near their start. PostgreSQL's are `{ offset: 1, size: 4, adjust: -4 }`,
 * and MQTT's are `{ offset: 1, size: 'varint' }`. Writing fills the field in.
 *
 * A `body` over `maxLength` fails one read, and is skipped. A negative length fails the read and consumes nothing.
 */
export function lengthField(
  options: LengthFieldOptions,
): Codec<LengthFieldFrame, { head?: Uint8Array | undefined; body: Uint8Array }> {
  const size = checkChoice('size', options?.size, [...INTEGER_SIZES, 'varint'] as const);
  const { offset = 0, littleEndian = false, adjust = 0 } = options;
  if (!Number.isSafeInteger(adjust)) throw badArgument('adjust', adjust, 'a whole number');
  const layout: Layout = { offset: checkCount('offset', offset), size, littleEndian, adjust };
  return {
    maxLength: maxLengthOf(options),
    decoder: ({ maxLength }) => new LengthFieldDecoder(layout, maxLength),
    encode(frame) {
      const body = checkBytes("A frame's body", frame?.body);
      const head = checkBytes("A frame's head", frame.head ?? NO_BYTES);
      if (head.length === offset) return concatBytes([head, fieldFor(body.length, layout), body]);
      throw new IllegalArgumentException(`A frame's head must have ${offset} bytes (offset), not ${head.length}.`);
    },
  };
}

function fieldFor(length: number, { size, littleEndian, adjust }: Layout): Uint8Array {
  const value = length - adjust;
  if (value < 0) {
    throw new IllegalArgumentException(`A frame's body must have at least ${adjust} bytes (adjust), not ${length}.`);
  }
  if (size === 'varint') return varintBytes(value);
  if (value < 256 ** size) return uintBytes(value, size, littleEndian);
  throw new IllegalArgumentException(
    `A ${size}-byte field cannot announce ${length} bytes. Split the frame, or raise size.`,
  );
}

class LengthFieldDecoder extends CountedDecoder<LengthFieldFrame> {
  readonly #layout: Layout;

  constructor(layout: Layout, limit: number) {
    super(limit);
    this.#layout = layout;
  }

  protected measure(source: ByteSource): FrameSize | typeof NEED_MORE {
    const { offset, size, littleEndian } = this.#layout;
    if (size === 'varint') return this.#measureVarint(source);
    if (source.size < offset + size) return NEED_MORE;
    return this.#sizeOf(source, offset + size, peekUint(source, offset, size, littleEndian));
  }

  protected take(source: ByteSource, { header, body }: FrameSize): LengthFieldFrame {
    const head: Bytes = source.take(this.#layout.offset);
    source.skip(header - head.length);
    return { head, body: source.take(body) };
  }

  #measureVarint(source: ByteSource): FrameSize | typeof NEED_MORE {
    const { offset } = this.#layout;
    let value = 0;
    for (let i = 0; i < MAX_VARINT_SIZE; i++) {
      const byte = source.peek(offset + i);
      if (byte === undefined) return NEED_MORE;
      value += (byte & 0x7f) * 128 ** i;
      if (byte < 0x80) return this.#sizeOf(source, offset + i + 1, value);
    }
    throw this.badHeader(source, `has a varint of more than ${MAX_VARINT_SIZE} bytes. Check offset and size.`);
  }

  #sizeOf(source: ByteSource, header: number, field: number): FrameSize {
    const body = field + this.#layout.adjust;
    if (body >= 0) return { header, body };
    throw this.badHeader(source, `has a length of ${body}, from a field of ${field}. Check offset, size and adjust.`);
  }
}
