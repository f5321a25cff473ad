import { unbuffered } from '../core/options.js';
import type { CompletionHandler } from '../operation/completion-handler.js';
import { SelectableByteChannel } from '../select/selectable-byte-channel.js';
import type { SelectableOptions } from '../select/selection.js';
import type { Transport } from '../transport/transport.js';
import { PipeBuffer } from './pipe-buffer.js';

export interface PipeOptions extends SelectableOptions {
  /** How many bytes the pipe holds before a write has to wait for the reader. By default 64 KiB. */
  capacity?: number | undefined;
}

/** Two channels in memory: what is written to `sink` is read from `source`. */
export class Pipe {
  readonly source: Pipe.SourceChannel;
  readonly sink: Pipe.SinkChannel;

  private constructor(options: PipeOptions | undefined) {
    const buffer = new PipeBuffer(options?.capacity);
    this.source = new PipeEnd(buffer, undefined, options);
    this.sink = new PipeEnd(undefined, buffer, options);
  }

  /** Closing the sink ends the source's input. Closing the source breaks the sink's writes. */
  static open(options?: PipeOptions): Pipe {
    return new Pipe(options);
  }

  /** Two channels, each of which reads what the other writes, like the ends of a socket. */
  static duplex(options?: PipeOptions): [SelectableByteChannel, SelectableByteChannel] {
    const there = new PipeBuffer(options?.capacity);
    const back = new PipeBuffer(options?.capacity);
    return [new PipeEnd(back, there, options), new PipeEnd(there, back, options)];
  }
}

// eslint-disable-next-line @typescript-eslint/no-namespace -- Java's names for these types are nested in Pipe.
export declare namespace Pipe {
  export type SourceChannel = SelectableByteChannel;
  export type SinkChannel = SelectableByteChannel;
}

class PipeEnd extends SelectableByteChannel {
  readonly #output: PipeBuffer | undefined;

  constructor(input: PipeBuffer | undefined, output: PipeBuffer | undefined, options: PipeOptions | undefined) {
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
    output?.watchRoom(() => this.signalReady());
  }

  protected override implWriteLimit(): number {
    return this.#output?.writableBytes ?? 0;
  }
}
