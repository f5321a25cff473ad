import { noop } from 'rxjs';
import type { Bytes } from '../buffer/bytes.js';
import type { ChannelOptions } from '../core/options.js';
import { IOException } from '../errors/io.js';
import { settle } from '../operation/completion-handler.js';
import type { Transport } from '../transport/transport.js';
import { ChunkEncoder } from './chunk-encoder.js';

/** Web streams to read from, to write to, or both. */
export interface WebStreams {
  readonly readable?: ReadableStream<string | Uint8Array> | null;
  readonly writable?: WritableStream<Uint8Array<ArrayBuffer>> | null;
}

/** Locks the streams. Closing closes the writable, cancels the readable, and releases both locks. */
export function webStreamTransport({ readable, writable }: WebStreams, options: ChannelOptions | undefined): Transport {
  const encoder = new ChunkEncoder(options);
  const reader = readable?.getReader();
  let writer: WritableStreamDefaultWriter<Bytes> | undefined;
  try {
    writer = writable?.getWriter();
  } catch (error) {
    reader?.releaseLock();
    throw error;
  }
  let outputEnded: Promise<void> | undefined;
  let hasWritten = false;
  let onAborted = noop;
  const aborted = new Promise<void>((resolve) => (onAborted = resolve));

  const read = async (): Promise<Uint8Array | null> => {
    const { done, value } = await reader!.read().catch(rethrow);
    const chunk = done ? encoder.finish() : encoder.encode(value);
    return done && chunk.length === 0 ? null : chunk;
  };
  const write = (bytes: Uint8Array): Promise<void> => {
    hasWritten = true;
    return writer!.write(bytes as Bytes).catch(rethrow);
  };
  const close = async (): Promise<void> => {
    // A writable that broke before it was used has lost nothing.
    if (!hasWritten && writer?.desiredSize === null) outputEnded ??= Promise.resolve();
    // A stream may never answer, and an abort must free its lock all the same.
    try {
      await Promise.race([aborted, writer && (outputEnded ??= endOutput(writer))]);
    } finally {
      // The readable is cancelled last, since in a pair over one connection that could cut the output short.
      // One that has failed refuses to be cancelled, and holds nothing.
      const cancelled = reader?.cancel().catch(noop);
      reader?.releaseLock();
      writer?.releaseLock();
      await Promise.race([aborted, cancelled]);
    }
  };

  return {
    read: reader && ((handler) => settle(read(), handler)),
    write: writer && ((bytes, handler) => settle(write(bytes), handler)),
    shutdownOutput: writer && ((handler) => settle((outputEnded ??= endOutput(writer)), handler)),
    close: (handler) => settle(close(), handler),
    abort() {
      writer?.abort(new IOException('The channel that wrote to this stream was aborted.')).catch(noop);
      outputEnded = aborted;
      onAborted();
    },
  };
}

/**
 * The error of `close` only says that the stream is broken, and that of `closed` says why. With no reason, the other end
 * has merely stopped reading, after it had taken every write.
 */
function endOutput(writer: WritableStreamDefaultWriter<Bytes>): Promise<void> {
  const { closed } = writer;
  writer.close().catch(noop);
  return closed.catch((reason: unknown) => (reason === undefined ? undefined : rethrow(reason)));
}

/** A stream's own error is passed on as it is, but it need not have one. */
function rethrow(reason: unknown): never {
  throw (reason as Error | undefined) ?? new IOException('The stream was cancelled or aborted at its other end.');
}
