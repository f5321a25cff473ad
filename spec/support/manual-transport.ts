import { ByteChannel, type ChannelOptions, type CompletionHandler, type Transport } from 'rx-channels';
import { bytes } from './values.js';

/** A transport that does nothing until the test says so, and that throws if it gets two reads or two writes at once. */
export class ManualTransport implements Transport {
  /** Every write that it was offered, taken or not. */
  readonly writes: Uint8Array[] = [];
  /** The calls other than reads and writes, in order. */
  readonly calls: string[] = [];
  readCount = 0;
  /** Whether writes are taken as soon as they come. */
  takesAtOnce = false;
  #input: (Uint8Array | Error | null)[] = [];
  #reading: CompletionHandler<Uint8Array | null> | undefined;
  #writing: CompletionHandler<void> | undefined;

  get writtenText() {
    return Buffer.concat(this.writes).toString();
  }

  /** Each is the answer to one read: a chunk, a failure, or `null` for the end. */
  give(...items: (string | Uint8Array | Error | null)[]) {
    this.#input.push(...items.map((item) => (typeof item === 'string' ? bytes(item) : item)));
    const handler = this.#reading;
    if (!handler || this.#input.length === 0) return;
    this.#reading = undefined;
    const item = this.#input.shift()!;
    if (item instanceof Error) handler.failed(item);
    else handler.completed(item);
  }

  /** Completes the write that is outstanding, or fails it. */
  take(error?: Error) {
    const handler = this.#writing;
    if (!handler) throw new Error('No write is outstanding.');
    this.#writing = undefined;
    if (error) handler.failed(error);
    else handler.completed();
  }

  read(handler: CompletionHandler<Uint8Array | null>) {
    if (this.#reading) throw new Error('Two reads are outstanding.');
    this.readCount++;
    this.#reading = handler;
    this.give();
  }

  write(data: Uint8Array, handler: CompletionHandler<void>) {
    if (this.#writing) throw new Error('Two writes are outstanding.');
    this.writes.push(data);
    this.#writing = handler;
    if (this.takesAtOnce) this.take();
  }

  flush(handler: CompletionHandler<void>) {
    this.calls.push('flush');
    handler.completed();
  }

  shutdownOutput(handler: CompletionHandler<void>) {
    this.calls.push('shutdownOutput');
    handler.completed();
  }

  abort() {
    this.calls.push('abort');
  }

  close(handler: CompletionHandler<void>) {
    this.calls.push('close');
    handler.completed();
  }
}

/** @param members Added to the transport, or put in place of its own: `{ messages: true }`, `{ write: undefined }`. */
export function manualChannel(options?: ChannelOptions, members?: Partial<Transport>) {
  const transport: ManualTransport = Object.assign(new ManualTransport(), members);
  return { transport, channel: new ByteChannel(transport, options) };
}
