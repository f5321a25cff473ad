import type { ByteQueue } from '../buffer/byte-queue.js';
import type { Bytes } from '../buffer/bytes.js';
import { checkCodec } from './checks.js';
import type { Codec, Copier, Decoder, FastDecoder } from './codec.js';

const BLOCK_SIZE = 8192;

/**
 * The same codec, but several times as fast for small frames of bytes. Neighbouring frames become views of one block of
 * 8 KiB, as small Buffers are in Node. They never overlap, and are never overwritten. But a frame that is kept keeps
 * its whole block in memory, and its `buffer` has other frames in it: mind `byteOffset`, and do not transfer it.
 */
export function pooled<In, Out>(codec: Codec<In, Out>): Codec<In, Out> {
  checkCodec(codec);
  return {
    maxLength: codec.maxLength,
    isEventStream: codec.isEventStream,
    decoder(context) {
      const inner = codec.decoder(context);
      const pool = new Pool();
      const decode: Decoder<In>['decode'] = (source, ended) => {
        source.copier = pool;
        return inner.decode(source, ended);
      };
      return {
        checksLength: inner.checksLength,
        // The values pass unchanged, so the fast path still holds.
        decode: Object.assign(decode, { drain: (inner.decode as FastDecoder<In>).drain }),
        reset() {
          pool.clear();
          inner.reset?.();
        },
      };
    },
    encode: (value, context) => codec.encode(value, context),
  };
}

/** Copies the input a block at a time. Allocating memory costs far more than copying a small frame. */
class Pool implements Copier {
  #block = new ArrayBuffer(0);
  /** The offsets in the whole input at which the block starts and ends, and up to which it has been handed out. */
  #start = 0;
  #end = 0;
  #used = 0;

  copy(queue: ByteQueue, count: number): Bytes {
    if (2 * count > BLOCK_SIZE) return queue.copy(count);
    const { offset } = queue;
    // Bytes that were put back are copied again, since the decoder may have changed them.
    if (offset < this.#used || offset + count > this.#end) {
      this.#block = queue.bytes.slice(queue.start, Math.min(queue.start + BLOCK_SIZE, queue.end)).buffer;
      this.#start = offset;
      this.#end = offset + this.#block.byteLength;
    }
    this.#used = offset + count;
    return new Uint8Array(this.#block, offset - this.#start, count);
  }

  /** The input may have changed under the block, as when a file is written to. */
  clear(): void {
    this.#end = 0;
  }
}
