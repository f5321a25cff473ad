import { noop } from 'rxjs';
import { concatBytes } from '../buffer/bytes.js';
import type { ByteChannel } from '../channel/byte-channel.js';
import type { ChannelOptions } from '../core/options.js';
import { messageOf } from '../errors/exception.js';
import { IOException } from '../errors/io.js';
import { GzipInput, MAGIC } from '../layer/gzip-input.js';
import { layer, type OutputFilter, type Pull } from '../layer/layer.js';

/** A browser inflates all that it is given at once, and deflate expands up to a thousandfold. */
const SLICE = 1024;
/** The checksum and the length. */
const TRAILER = 8;
/** A web stream that fails drops what it holds, but not what it has given to reads. So this many are kept waiting. */
const READS_AHEAD = 64;
/** How Chromium and Node, Firefox, and Deno say that there is input after the end of a member. */
const MORE_FOLLOWS = /junk found|after the end|failed to write whole buffer/i;

/**
 * Takes `channel` over, and gives one that compresses what is written. What is read passes through.
 * `CompressionStream` cannot flush, so the last bytes go out only on `shutdownOutput$` or on closing, which closes
 * both channels.
 *
 * @param options By default, those of `channel`.
 */
export function gzip(channel: ByteChannel, options?: ChannelOptions): ByteChannel {
  return layer(channel, { output: compressor }, options);
}

/**
 * Takes `channel` over, with the input that it has buffered, and gives one that decompresses what is read. What is
 * written passes through. Closing either channel closes both.
 *
 * Reads fail with `EOFException` if the data is truncated, and with `IOException` if it is damaged or is not gzip.
 * Most platforms' `DecompressionStream` refuses whatever follows the first gzip member, even zeros: reads then fail with
 * `IOException` after that member. The `gunzip` of `rx-channels/node` reads them all.
 *
 * @param options By default, those of `channel`.
 */
export function gunzip(channel: ByteChannel, options?: ChannelOptions): ByteChannel {
  return layer(channel, { input: decompress }, options);
}

function compressor(): OutputFilter {
  const { readable, writable } = new CompressionStream('gzip');
  const writer = writable.getWriter();
  const ready: Uint8Array[] = [];
  const drained = readable.pipeTo(new WritableStream({ write: (chunk: Uint8Array) => void ready.push(chunk) }));
  drained.catch(noop);
  const take = (): Uint8Array => concatBytes(ready.splice(0));
  return {
    write: (bytes) => writer.write(bytes as Uint8Array<ArrayBuffer>).then(take),
    end: () => Promise.all([writer.close(), drained]).then(take),
    release: () => void writer.abort().catch(noop),
  };
}

async function* decompress(pull: Pull, mayBeEmpty: boolean): AsyncGenerator<Uint8Array, void> {
  const input = new GzipInput(pull);
  if (mayBeEmpty && (await input.peek()).length === 0) return;
  await input.takeMagic();
  const inflater = new Inflater(input);
  try {
    for (let chunk = await inflater.next(); chunk; chunk = await inflater.next()) yield chunk;
  } finally {
    inflater.release();
  }
}

/** Feeds a `DecompressionStream` only while it has nothing to give. */
class Inflater {
  readonly #input: GzipInput;
  readonly #reader: ReadableStreamDefaultReader<Uint8Array>;
  readonly #writer: WritableStreamDefaultWriter<Uint8Array<ArrayBuffer>>;
  /** How the reads that have finished did so, in order. Each gives its chunk or throws its fault. */
  readonly #outcomes: (() => Uint8Array | undefined)[] = [];
  #state: 'idle' | 'feeding' | 'ended' = 'idle';
  /** The failure of the channel beneath, which comes after all that can be made of the bytes before it. */
  #failure: Error | undefined;
  #wake: () => void = noop;

  constructor(input: GzipInput) {
    const { readable, writable } = new DecompressionStream('gzip');
    this.#input = input;
    this.#reader = readable.getReader();
    this.#writer = writable.getWriter();
    this.#writer.write(Uint8Array.from(MAGIC)).catch(noop);
    for (let i = 0; i < READS_AHEAD; i++) this.#read();
  }

  /** `undefined` at the end. */
  async next(): Promise<Uint8Array | undefined> {
    while (this.#outcomes.length === 0) {
      if (this.#state === 'idle') this.#feed().catch(noop);
      await new Promise<void>((resolve) => (this.#wake = resolve));
    }
    this.#read();
    const chunk = this.#outcomes.shift()!();
    if (!chunk && this.#failure) throw this.#failure;
    return chunk;
  }

  release(): void {
    this.#reader.cancel().catch(noop);
  }

  #read(): void {
    const report = (outcome: () => Uint8Array | undefined): void => {
      this.#outcomes.push(outcome);
      this.#wake();
    };
    this.#reader.read().then(
      ({ value }) => report(() => value),
      (cause: unknown) =>
        report(() => {
          throw this.#failure ?? this.#faultOf(cause);
        }),
    );
  }

  /** If it rejects, the stream has failed, and the reads say so. */
  async #feed(): Promise<void> {
    this.#state = 'feeding';
    const bytes = await this.#input.peek().catch((error: Error) => void (this.#failure = error));
    if (!bytes?.length) {
      this.#state = 'ended';
      return this.#writer.close();
    }
    const slice = bytes.subarray(0, sliceLength(memberLength(bytes)));
    this.#input.skip(slice.length);
    await this.#writer.write(slice as Uint8Array<ArrayBuffer>);
    this.#state = 'idle';
    this.#wake();
  }

  /** Node works behind its writes, and gives zlib's code. A browser gives no code, but fails at the very step. */
  #faultOf(cause: unknown): Error {
    const error = ((cause as Error).cause ?? cause) as { code?: unknown };
    const isTruncated = typeof error.code === 'string' ? error.code === 'Z_BUF_ERROR' : this.#state === 'ended';
    if (isTruncated) return this.#input.truncated();
    if (!MORE_FOLLOWS.test(messageOf(error))) return this.#input.damaged(messageOf(error), error);
    return new IOException(
      "More follows the first gzip member, and this platform's DecompressionStream refuses it. " +
        'Compress the data as one member, or use the gunzip of rx-channels/node.',
      { cause: error },
    );
  }
}

/** How many of the next bytes come before what looks like another member. It looks no further than one step needs. */
function memberLength(bytes: Uint8Array): number {
  const near = bytes.subarray(0, SLICE + TRAILER + MAGIC.length);
  for (let at = near.indexOf(MAGIC[0], 1); at >= 0; at = near.indexOf(MAGIC[0], at + 1)) {
    if (near[at + 1] === MAGIC[1] && near[at + 2] === MAGIC[2]) return at;
  }
  return bytes.length;
}

/**
 * A step that fails gives no output. So what may be the trailer goes in apart, for a wrong checksum; and so does the
 * very last byte, whose step Node's stream may join with the end, for a truncation.
 */
function sliceLength(available: number): number {
  return available > TRAILER ? Math.min(SLICE, available - TRAILER) : Math.max(available - 1, 1);
}
