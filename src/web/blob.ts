import { ByteChannel } from '../channel/byte-channel.js';
import type { ChannelOptions } from '../core/options.js';
import { badArgument } from '../errors/checks.js';
import { messageOf } from '../errors/exception.js';
import { IOException } from '../errors/io.js';
import { settle } from '../operation/completion-handler.js';

/** In a browser each slice is a call to another process, so slices are large. */
const SLICE_SIZE = 1_048_576;

/**
 * Reads a Blob, or a File that was picked or dropped. It is read a slice at a time and only on demand, so its size does
 * not matter. `channel.consumed / blob.size` is the progress.
 */
export function blobChannel(blob: Blob, options?: ChannelOptions): ByteChannel {
  if (typeof blob?.slice !== 'function' || typeof blob.size !== 'number') {
    throw badArgument('blob', blob, 'a Blob or a File');
  }
  let position = 0;
  const read = async (): Promise<Uint8Array | null> => {
    if (position >= blob.size) return null;
    try {
      return new Uint8Array(await contentOf(blob.slice(position, (position += SLICE_SIZE))));
    } catch (cause) {
      throw new IOException(`Cannot read the file. If it has changed, pick it again. (${messageOf(cause)})`, { cause });
    }
  };
  return new ByteChannel(
    { read: (handler) => settle(read(), handler), close: (handler) => handler.completed() },
    options,
  );
}

/** Under jsdom a Blob can be read only by a FileReader. */
function contentOf(blob: Blob): Promise<ArrayBuffer> {
  if (typeof blob.arrayBuffer === 'function') return blob.arrayBuffer();
  return new Promise((resolve, reject) => {
    const reader = new FileReader();
    reader.onload = () => resolve(reader.result as ArrayBuffer);
    reader.onerror = () => reject(reader.error!);
    reader.readAsArrayBuffer(blob);
  });
}
