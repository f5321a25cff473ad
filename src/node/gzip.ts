import { constants, createGzip } from 'node:zlib';
import { noop } from 'rxjs';
import { concatBytes } from '../buffer/bytes.js';
import type { ByteChannel } from '../channel/byte-channel.js';
import type { ChannelOptions } from '../core/options.js';
import { checkChoice } from '../errors/checks.js';
import { layer, type OutputFilter } from '../layer/layer.js';
import { gunzipMembers } from './gzip-members.js';

export interface GzipOptions extends ChannelOptions {
  /** From 0, which only stores, to 9, which is smallest and slowest. By default 6. */
  level?: number | undefined;
}

/**
 * Takes `channel` over, and gives one that compresses what is written. What is read passes through, so
 * `gzip(gunzip(socket))` compresses both ways. `flush$` lets the peer decompress all that was written before it.
 * Closing either channel ends the gzip data and closes both.
 *
 * @param options By default, those of `channel`.
 */
export function gzip(channel: ByteChannel, options?: GzipOptions): ByteChannel {
  const level = checkChoice('level', options?.level ?? 6, [0, 1, 2, 3, 4, 5, 6, 7, 8, 9]);
  return layer(channel, { output: () => compressor(level) }, options);
}

/**
 * Takes `channel` over, with the input that it has buffered, and gives one that decompresses what is read, member
 * after member. What is written passes through. Closing either channel closes both.
 *
 * Reads fail with `EOFException` if the data is truncated, and with `IOException` if it is damaged or is not gzip.
 *
 * @param options By default, those of `channel`.
 */
export function gunzip(channel: ByteChannel, options?: ChannelOptions): ByteChannel {
  return layer(channel, { input: gunzipMembers }, options);
}

function compressor(level: number): OutputFilter {
  const ready: Uint8Array[] = [];
  const stream = createGzip({ level })
    .on('data', (chunk: Buffer) => ready.push(chunk))
    .on('error', noop);
  const step = (start: (done: () => void) => void): Promise<Uint8Array> =>
    new Promise((resolve, reject) => {
      stream.once('error', reject);
      start(() => {
        // What the stream still holds is emitted as 'data' by reading it.
        while (stream.read() !== null);
        stream.off('error', reject);
        resolve(concatBytes(ready.splice(0)));
      });
    });
  return {
    write: (bytes) => step((done) => stream.write(bytes, done)),
    flush: () => step((done) => stream.flush(constants.Z_SYNC_FLUSH, done)),
    end: () => step((done) => stream.end().once('end', done)),
    release: () => stream.destroy(),
  };
}
