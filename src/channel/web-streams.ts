import { noop } from 'rxjs';
import { type CompletionHandler, settle } from '../operation/completion-handler.js';
import type { ChannelOptions } from './options.js';
import { ChunkEncoder } from './source-transport.js';
import type { Transport } from './transport.js';

/** Web streams to read from, to write to, or both. */
export interface WebStreams {
  readonly readable?: ReadableStream<string | Uint8Array> | null;
  readonly writable?: WritableStream<Uint8Array> | null;
}

/** Locks the streams. Closing cancels the readable, closes the writable, and releases both locks. */
export function webStreamTransport({ readable, writable }: WebStreams, options: ChannelOptions | undefined): Transport {
  const encoder = new ChunkEncoder(options);
  const reader = readable?.getReader();
  let writer: WritableStreamDefaultWriter<Uint8Array> | undefined;
  try {
    writer = writable?.getWriter();
  } catch (error) {
    reader?.releaseLock();
    throw error;
  }
  let outputEnded: Promise<void> | undefined;
  let inputCancelled: Promise<void> | undefined;
  const endOutput = async (): Promise<void> => (outputEnded ??= writer?.close());

  const read = async (): Promise<Uint8Array | null> => {
    const { done, value } = await reader!.read();
    const chunk = done ? encoder.finish() : encoder.encode(value);
    return done && chunk.length === 0 ? null : chunk;
  };
  const close = async (): Promise<void> => {
    // The readable is cancelled last, since in a pair over one connection that could cut the output short.
    const ending = endOutput();
    try {
      await ending;
    } finally {
      // A stream that has failed refuses to be cancelled, and its reader has been told already.
      await (inputCancelled ??= reader?.cancel().catch(noop));
      reader?.releaseLock();
      writer?.releaseLock();
    }
  };

  return {
    read: reader && ((handler) => settle(read(), handler)),
    write: writer && ((bytes, handler) => settle(writer.write(bytes), handler)),
    shutdownOutput: writer && ((handler: CompletionHandler<void>) => settle(endOutput(), handler)),
    close: (handler) => settle(close(), handler),
    abort() {
      // Not awaited: a sink hears of the abort only after its present write, which may never finish.
      if (writer) writer.abort().catch(noop);
      outputEnded = Promise.resolve();
      inputCancelled ??= reader?.cancel().catch(noop);
    },
  };
}
