import { CHUNK_SIZE } from '../buffer/bytes.js';
import type { Taken } from '../buffer/reader.js';
import { checkCount } from '../errors/checks.js';
import { IOException } from '../errors/io.js';
import type { CompletionHandler } from '../operation/completion-handler.js';
import { ByteChannel } from './byte-channel.js';
import { Inbox } from './inbox.js';
import { type ChannelOptions, unbuffered } from './options.js';
import type { Transport } from './transport.js';

export interface PipeOptions extends ChannelOptions {
  /** How many bytes the pipe holds before a write has to wait for the reader. By default 64 KiB. */
  capacity?: number;
}

/** Two channels in memory: what is written to `sink` is read from `source`. */
export class Pipe {
  readonly source: Pipe.SourceChannel;
  readonly sink: Pipe.SinkChannel;

  private constructor(options: PipeOptions | undefined) {
    const conduit = new Conduit(options);
    this.source = endOf(conduit, undefined, options);
    this.sink = endOf(undefined, conduit, options);
  }

  /** Closing the sink ends the source's input. Closing the source breaks the sink's writes. */
  static open(options?: PipeOptions): Pipe {
    return new Pipe(options);
  }

  /** Two channels, each of which reads what the other writes, like the ends of a socket. */
  static duplex(options?: PipeOptions): [ByteChannel, ByteChannel] {
    const there = new Conduit(options);
    const back = new Conduit(options);
    return [endOf(back, there, options), endOf(there, back, options)];
  }
}

// eslint-disable-next-line @typescript-eslint/no-namespace -- Java's names for these types are nested in Pipe.
export declare namespace Pipe {
  export type SourceChannel = ByteChannel;
  export type SinkChannel = ByteChannel;
}

function endOf(input: Conduit | undefined, output: Conduit | undefined, options: PipeOptions | undefined): ByteChannel {
  const finish = (handler: CompletionHandler<void>): void => {
    output?.end();
    handler.completed();
  };
  const transport: Transport = {
    read: input && ((handler) => input.read(handler)),
    write: output && ((bytes, handler) => output.write(bytes, handler)),
    shutdownInput: () => input?.break(),
    shutdownOutput: finish,
    abort: () => output?.abort(),
    close: finish,
  };
  return new ByteChannel(transport, unbuffered(options));
}

/** One direction of a pipe. */
class Conduit extends Inbox {
  readonly #capacity: number;
  /** The part of the present write that has not fitted yet. */
  #write: { bytes: Uint8Array; readonly handler: CompletionHandler<void> } | undefined;
  #isBroken = false;

  constructor(options: PipeOptions | undefined) {
    super();
    this.#capacity = checkCount('capacity', options?.capacity ?? CHUNK_SIZE, 1);
  }

  write(bytes: Uint8Array, handler: CompletionHandler<void>): void {
    if (this.#isBroken) return handler.failed(new IOException('Broken pipe: its reading end has been closed.'));
    this.#write = { bytes, handler };
    this.#admit();
    this.wake();
  }

  /** The reader has gone. */
  break(): void {
    const write = this.#write;
    this.#write = undefined;
    this.#isBroken = true;
    this.backlog.clear();
    if (write) this.write(write.bytes, write.handler);
  }

  /** The writer has given up. If that cuts a write short, the reader must not take it for a clean end. */
  abort(): void {
    if (this.#write) this.backlog.fail(new IOException('The writing end of the pipe was aborted in mid-write.'));
    this.#write = undefined;
  }

  protected override take(): Taken<Uint8Array> {
    const chunk = super.take();
    this.#admit();
    return chunk;
  }

  #admit(): void {
    const write = this.#write;
    const room = this.#capacity - this.backlog.size;
    if (!write || room === 0) return;
    this.backlog.push(write.bytes.subarray(0, room));
    write.bytes = write.bytes.subarray(room);
    if (write.bytes.length > 0) return;
    this.#write = undefined;
    write.handler.completed();
  }
}
