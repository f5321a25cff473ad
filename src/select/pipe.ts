import { CHUNK_SIZE } from '../buffer/bytes.js';
import type { Taken } from '../buffer/reader.js';
import { checkCount } from '../errors/checks.js';
import { IOException } from '../errors/io.js';
import { Inbox } from '../channel/inbox.js';
import { unbuffered } from '../channel/options.js';
import type { Transport } from '../channel/transport.js';
import type { CompletionHandler } from '../operation/completion-handler.js';
import { SelectableByteChannel } from './selectable-byte-channel.js';
import type { SelectableOptions } from './selection.js';

export interface PipeOptions extends SelectableOptions {
  /** How many bytes the pipe holds before a write has to wait for the reader. By default 64 KiB. */
  capacity?: number;
}

/** Two channels in memory: what is written to `sink` is read from `source`. */
export class Pipe {
  readonly source: Pipe.SourceChannel;
  readonly sink: Pipe.SinkChannel;

  private constructor(options: PipeOptions | undefined) {
    const conduit = new Conduit(options);
    this.source = new PipeEnd(conduit, undefined, options);
    this.sink = new PipeEnd(undefined, conduit, options);
  }

  /** Closing the sink ends the source's input. Closing the source breaks the sink's writes. */
  static open(options?: PipeOptions): Pipe {
    return new Pipe(options);
  }

  /** Two channels, each of which reads what the other writes, like the ends of a socket. */
  static duplex(options?: PipeOptions): [SelectableByteChannel, SelectableByteChannel] {
    const there = new Conduit(options);
    const back = new Conduit(options);
    return [new PipeEnd(back, there, options), new PipeEnd(there, back, options)];
  }
}

// eslint-disable-next-line @typescript-eslint/no-namespace -- Java's names for these types are nested in Pipe.
export declare namespace Pipe {
  export type SourceChannel = SelectableByteChannel;
  export type SinkChannel = SelectableByteChannel;
}

class PipeEnd extends SelectableByteChannel {
  readonly #output: Conduit | undefined;

  constructor(input: Conduit | undefined, output: Conduit | undefined, options: PipeOptions | undefined) {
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
    super(transport, unbuffered(options));
    this.#output = output;
    if (output) output.onRoom = () => this.signalReady();
  }

  protected override implWriteLimit(): number {
    return this.#output?.appetite ?? 0;
  }
}

/** One direction of a pipe. */
class Conduit extends Inbox {
  onRoom: (() => void) | undefined;
  readonly #capacity: number;
  /** The part of the present write that has not fitted yet. */
  #write: { bytes: Uint8Array; readonly handler: CompletionHandler<void> } | undefined;
  #isBroken = false;

  constructor(options: PipeOptions | undefined) {
    super();
    this.#capacity = checkCount('capacity', options?.capacity ?? CHUNK_SIZE, 1);
  }

  /** How many bytes it would take at once. A read that waits takes the first piece straight out again. */
  get appetite(): number {
    return this.#room + (this.isWaiting ? Math.min(this.#capacity, CHUNK_SIZE) : 0);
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
    this.onRoom?.();
  }

  /** The writer has given up. If that cuts a write short, the reader must not take it for a clean end. */
  abort(): void {
    if (this.#write) this.backlog.fail(new IOException('The writing end of the pipe was aborted in mid-write.'));
    this.#write = undefined;
  }

  protected override take(): Taken<Uint8Array> {
    const chunk = super.take();
    this.#admit();
    this.onRoom?.();
    return chunk;
  }

  get #room(): number {
    return this.#capacity - this.backlog.size;
  }

  #admit(): void {
    const write = this.#write;
    const room = this.#room;
    if (!write || room === 0) return;
    this.backlog.push(write.bytes.subarray(0, room));
    write.bytes = write.bytes.subarray(room);
    if (write.bytes.length > 0) return;
    this.#write = undefined;
    write.handler.completed();
  }
}
