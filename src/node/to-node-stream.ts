import { Duplex, type DuplexOptions } from 'node:stream';
import type { Observable } from 'rxjs';
import type { ByteInput, ByteOutput } from '../adapters/channel-transport.js';
import { newChannel } from '../adapters/channels.js';
import { CONTEXT } from '../channel/byte-channel.js';

type Callback = (error?: Error | null) => void;

/**
 * A Node stream with the directions that `channel` has, and backpressure in both. It takes the channel over, from
 * wherever earlier reads left off. Ending the stream ends the channel's output, and the channel is closed once every
 * direction has ended.
 *
 * **Cancellation.** Destroying the stream closes the channel. Writes that had started are still delivered.
 */
export function toNodeStream(channel: ByteInput | ByteOutput): Duplex {
  const full = newChannel(channel);
  const { transport } = full[CONTEXT].core;
  const options: DuplexOptions & { readable: boolean; writable: boolean } = {
    readable: !!transport.read,
    writable: !!transport.write,
    read() {
      full.read$().subscribe({ next: (chunk) => this.push(chunk), error: (error: Error) => this.destroy(error) });
    },
    write: (chunk: Uint8Array, _encoding, done) => callBack(full.write$(chunk), done),
    final: (done) => callBack(transport.shutdownOutput ? full.shutdownOutput$() : full.flush$(), done),
    destroy: (cause, done) => callBack(full.close$(), (error) => done(cause ?? error ?? null)),
  };
  return new Duplex(options);
}

function callBack(operation$: Observable<unknown>, done: Callback): void {
  operation$.subscribe({ complete: () => done(), error: done });
}
