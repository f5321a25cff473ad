import { queueOf } from '../../buffer/byte-queue.js';
import { CHUNK_SIZE, NO_BYTES } from '../../buffer/bytes.js';
import type { InputBuffer } from '../../input/input-buffer.js';
import type { Charset } from '../../text/charset.js';
import { SAMPLE_SIZE } from '../file/fingerprint.js';
import { type FileGeneration, markOf } from './file-generation.js';

/** Reads the next chunk of a followed file, without the NULs that a read of lines must not get. */
export class ChunkReader {
  readonly #buffer = new Uint8Array(SAMPLE_SIZE + CHUNK_SIZE);
  readonly #signal: AbortSignal;
  readonly #onHeldBack: () => void;
  /**
   * Only reads of lines are kept from NULs that are not yet written. To learn what kind is waiting, this class clears
   * the input's `isLineAwaited` and gives an empty chunk, which makes the read try again. This is true until it has waited.
   */
  #hasAsked = false;

  /** @param onHeldBack Called when NULs may have been held back, so that the file must be read again though it looks the same. */
  constructor(signal: AbortSignal, onHeldBack: () => void) {
    this.#signal = signal;
    this.#onHeldBack = onHeldBack;
  }

  /** An empty chunk is to make the waiting read try again. `'end'` is that of the file, or the offset `limit`. */
  async read(generation: FileGeneration, input: InputBuffer, limit: number): Promise<Uint8Array | 'end' | 'truncated'> {
    const wantsLines = this.#hasAsked ? input.isLineAwaited : undefined;
    this.#hasAsked = false;
    let chunk = await generation.peek(this.#buffer);
    if (!chunk) return 'truncated';
    const { width } = charsetOf(generation, chunk, input);
    if (wantsLines !== false && generation.hasDoubtfulNuls(chunk, width)) {
      if (wantsLines === undefined) {
        this.#hasAsked = true;
        input.isLineAwaited = false;
        return NO_BYTES;
      }
      const text = await generation.textOf(chunk, width, this.#signal);
      if (typeof text === 'number') return this.#skipTo(text, generation, input);
      chunk = text;
      this.#onHeldBack();
    }
    chunk = chunk.subarray(0, Math.max(limit - generation.position, 0));
    generation.pass(chunk);
    return chunk.length > 0 ? chunk : 'end';
  }

  async #skipTo(offset: number, generation: FileGeneration, input: InputBuffer): Promise<Uint8Array> {
    if (offset > generation.position) {
      await generation.moveTo(offset);
      if (!this.#signal.aborted) input.restart(offset);
    }
    return NO_BYTES;
  }
}

/** The input learns of a byte order mark only with the first line. */
function charsetOf({ position, file }: FileGeneration, chunk: Uint8Array, input: InputBuffer): Charset {
  const { offset, charset, settings } = input;
  if (offset > 0) return charset;
  return markOf(queueOf(position > 0 ? file.fingerprint.samples[0].bytes : chunk), settings) ?? charset;
}
