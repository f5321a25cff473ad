import { lastValueFrom, noop } from 'rxjs';
import type { Bytes } from '../buffer/bytes.js';
import { type ByteChannel, CONTEXT } from '../channel/byte-channel.js';

// A web stream that has ended or failed passes on no cancel, close or abort. So then it closes its channel by itself,
// unless the channel has another direction that may still be in use.

export function readableStreamOf(channel: ByteChannel): ReadableStream<Bytes> {
  const release = async (): Promise<void> => (channel[CONTEXT].core.transport.write ? undefined : channel.close());
  return new ReadableStream<Bytes>(
    {
      async pull(controller) {
        try {
          const chunk = await lastValueFrom(channel.read$());
          if (chunk) return controller.enqueue(chunk);
          await release();
          controller.close();
        } catch (error) {
          await release().catch(noop);
          throw error;
        }
      },
      cancel: () => channel.close(),
    },
    // The stream takes nothing from the channel until its own reader asks.
    { highWaterMark: 0 },
  );
}

export function writableStreamOf(channel: ByteChannel): WritableStream<string | Uint8Array> {
  return new WritableStream({
    start(controller) {
      // The sink's own `abort` would be called only after the present write, which may never finish.
      controller.signal.addEventListener('abort', () => channel.abort());
    },
    async write(chunk) {
      try {
        await lastValueFrom(channel.write$(chunk));
      } catch (error) {
        if (!channel[CONTEXT].core.transport.read) await channel.close().catch(noop);
        throw error;
      }
    },
    close: () => channel.close(),
    abort: () => lastValueFrom(channel.closed$),
  });
}
