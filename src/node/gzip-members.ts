import * as zlib from 'node:zlib';
import { noop } from 'rxjs';
import { CHUNK_SIZE } from '../buffer/bytes.js';
import { GzipInput } from '../layer/gzip-input.js';
import type { Pull } from '../layer/layer.js';

const HAS_HEADER_CRC = 2;
const HAS_EXTRA = 4;
const HAS_NAME = 8;
const HAS_COMMENT = 16;
const RESERVED = 0xe0;

/**
 * Decompresses one gzip member after another (RFC 1952). zlib's own gunzip drops the output of the step that meets a
 * fault, so a bad checksum or trailing junk would take good lines with it. Here it is given only the deflate data.
 */
export async function* gunzipMembers(pull: Pull, mayBeEmpty: boolean): AsyncGenerator<Uint8Array, void> {
  const input = new GzipInput(pull);
  if (mayBeEmpty && (await input.peek()).length === 0) return;
  do {
    await skipHeader(input);
    let checksum = 0;
    let size = 0;
    for await (const chunk of inflate(input)) {
      checksum = crc32(chunk, checksum);
      size = (size + chunk.length) >>> 0;
      yield chunk;
    }
    if ((await input.takeNumber(4)) !== checksum) throw input.damaged('its checksum is wrong');
    if ((await input.takeNumber(4)) !== size) throw input.damaged('its length is wrong');
  } while (await skipPadding(input));
}

async function skipHeader(input: GzipInput): Promise<void> {
  await input.takeMagic();
  const flags = await input.takeNumber(1);
  if (flags & RESERVED) throw input.damaged('its header has unknown flags');
  // The time, the level and the operating system.
  await input.takeNumber(6);
  for (let left = flags & HAS_EXTRA ? await input.takeNumber(2) : 0; left > 0;) {
    const count = Math.min(left, (await input.expect()).length);
    input.skip(count);
    left -= count;
  }
  if (flags & HAS_NAME) await skipString(input);
  if (flags & HAS_COMMENT) await skipString(input);
  if (flags & HAS_HEADER_CRC) await input.takeNumber(2);
}

async function skipString(input: GzipInput): Promise<void> {
  for (let end = -1; end < 0;) {
    const bytes = await input.expect();
    end = bytes.indexOf(0);
    input.skip(end < 0 ? bytes.length : end + 1);
  }
}

/** Archivers fill their last block with zeros. Returns whether anything else follows. */
async function skipPadding(input: GzipInput): Promise<boolean> {
  for (;;) {
    const bytes = await input.peek();
    const next = bytes.findIndex((byte) => byte !== 0);
    input.skip(next < 0 ? bytes.length : next);
    if (next >= 0 || bytes.length === 0) return next >= 0;
  }
}

/** Inflates only as fast as it is asked to, and leaves `input` just after the deflate data. */
async function* inflate(input: GzipInput): AsyncGenerator<Uint8Array, void> {
  // Each chunk of output costs a hand-over between threads, and Node's default is only 16 KiB.
  const stream = zlib.createInflateRaw({ chunkSize: 4 * CHUNK_SIZE });
  let wake: () => void = noop;
  for (const event of ['readable', 'end', 'error']) stream.on(event, () => wake());
  try {
    for (let isOver = false; !isOver;) {
      const slice = (await input.expect()).subarray(0, CHUNK_SIZE);
      const before = stream.bytesWritten;
      let isSpent = false;
      stream.write(slice, () => {
        isSpent = true;
        wake();
      });
      for (;;) {
        const chunk = stream.read() as Buffer | null;
        if (chunk) yield chunk;
        else if (isSpent || stream.readableEnded || stream.errored) break;
        else await new Promise<void>((resolve) => (wake = resolve));
      }
      const used = stream.bytesWritten - before;
      input.skip(used);
      if (stream.errored) throw input.damaged(stream.errored.message, stream.errored);
      isOver = used < slice.length;
    }
  } finally {
    stream.destroy();
  }
}

/** Node has had it since 20.15 and 22.2. Before that, the checksum of the bytes is worked out here. */
function crc32(bytes: Uint8Array, previous: number): number {
  if (zlib.crc32) return zlib.crc32(bytes, previous);
  const table = (crcTable ??= Int32Array.from({ length: 256 }, (_, entry) => {
    for (let bit = 0; bit < 8; bit++) entry = (entry >>> 1) ^ (entry & 1 ? 0xedb88320 : 0);
    return entry;
  }));
  let crc = ~previous;
  for (let i = 0; i < bytes.length; i++) crc = table[(crc ^ bytes[i]) & 0xff] ^ (crc >>> 8);
  return ~crc >>> 0;
}

let crcTable: Int32Array | undefined;
