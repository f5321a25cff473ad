import { type Bytes, checkBytes } from '../buffer/bytes.js';
import type { NEED_MORE } from '../buffer/reader.js';
import { IllegalArgumentException } from '../errors/state.js';
import { BoundedDecoder } from './bounded-decoder.js';
import { maxLengthOf } from './checks.js';
import type { ByteSource, Codec, CodecOptions } from './codec.js';

const END = 0xc0;
const ESC = 0xdb;
const ESC_END = 0xdc;
const ESC_ESC = 0xdd;

/**
 * SLIP packets, as in RFC 1055. Each is written between two END bytes, so that line noise cannot become part of it.
 * Readers ignore empty packets, and so an empty value is refused.
 */
export function slip(options: CodecOptions = {}): Codec<Uint8Array<ArrayBuffer>, Uint8Array> {
  return { maxLength: maxLengthOf(options), decoder: ({ maxLength }) => new SlipDecoder(maxLength), encode };
}

function encode(packet: Uint8Array): Bytes {
  if (checkBytes('A frame', packet).length === 0) {
    throw new IllegalArgumentException('SLIP cannot carry an empty packet. Send at least one byte.');
  }
  const frame = new Uint8Array(2 * packet.length + 2);
  let length = 0;
  frame[length++] = END;
  for (const byte of packet) {
    if (byte === END || byte === ESC) frame[length++] = ESC;
    frame[length++] = byte === END ? ESC_END : byte === ESC ? ESC_ESC : byte;
  }
  frame[length++] = END;
  return frame.subarray(0, length);
}

class SlipDecoder extends BoundedDecoder<Bytes> {
  /** How many bytes of payload the last scan has passed, together with those that it went on from. */
  #length = 0;

  protected takeFrame(source: ByteSource, ended: boolean): Bytes | typeof NEED_MORE {
    while (source.peek(0) === END) {
      source.skip(1);
      source.commit();
    }
    const at = this.#scan(source, this.scannedOf(source));
    if (this.#length > this.limit) throw this.tooLong(source, ended);
    if (source.peek(at) !== END) {
      source.expected = 'a packet and its END byte';
      return this.needMore(source, at);
    }
    const escaped = source.take(at + 1);
    const packet = new Uint8Array(this.#length);
    for (let from = 0, to = 0; from < at; to++) {
      const byte = escaped[from++];
      packet[to] = byte === ESC ? unescaped(escaped[from++]) : byte;
    }
    this.reset();
    return packet;
  }

  protected skipFrame(source: ByteSource): boolean {
    const at = this.#scan(source, 0);
    const isOver = source.peek(at) === END;
    source.skip(isOver ? at + 1 : at);
    this.reset();
    return isOver;
  }

  /** Returns the index of the packet's END, or else of the first byte that cannot be judged yet. */
  #scan({ size, input: { queue } }: ByteSource, from: number): number {
    const { bytes, start } = queue;
    if (from === 0) this.#length = 0;
    let at = from;
    while (at < size && bytes[start + at] !== END) {
      const next = at + (bytes[start + at] === ESC ? 2 : 1);
      if (next > size) break;
      at = next;
      this.#length++;
    }
    return at;
  }
}

/** Any other byte after ESC breaks the protocol. The RFC's receiver keeps it as it is, even an END. */
function unescaped(byte: number): number {
  return byte === ESC_END ? END : byte === ESC_ESC ? ESC : byte;
}
