import { noop } from 'rxjs';
import { webStreamTransport } from '../adapters/web-streams.js';
import { CHUNK_SIZE } from '../buffer/bytes.js';
import { messageOf } from '../errors/exception.js';
import { IOException } from '../errors/io.js';
import { type CompletionHandler, settle } from '../operation/completion-handler.js';
import { PrefetchBuffer } from '../transport/prefetch-buffer.js';
import { type InternalTransport, TRAITS, type Traits } from '../transport/traits.js';
import type { Transport } from '../transport/transport.js';

/** The settings of the line, as Web Serial's `open` takes them. */
export interface SerialLineOptions {
  baudRate: number;
  dataBits?: 7 | 8 | undefined;
  stopBits?: 1 | 2 | undefined;
  parity?: 'none' | 'even' | 'odd' | undefined;
  bufferSize?: number | undefined;
  flowControl?: 'none' | 'hardware' | undefined;
}

/** What is used of Web Serial's `SerialPort`. */
export interface SerialPortLike {
  readonly readable: ReadableStream<Uint8Array> | null;
  readonly writable: WritableStream<Uint8Array> | null;
  open(options: SerialLineOptions): Promise<void>;
  close(): Promise<void>;
}

/**
 * Input was lost or damaged on the line. The channel is still open, and reading can go on. What was unread before the
 * fault is joined to what came after it, so the next line may be damaged.
 */
export class SerialFaultException extends IOException {
  override readonly name: string = 'SerialFaultException';
  /** `'unknown'` is an error of the operating system, after which the port still works. */
  readonly fault: 'overrun' | 'break' | 'framing' | 'parity' | 'unknown';

  constructor(fault: SerialFaultException['fault'], options?: ErrorOptions) {
    const remedy =
      fault === 'overrun' ? 'Raise bufferSize, or use flowControl' : 'Check baudRate, parity and the cable';
    super(`Serial input was lost or damaged (${fault}). Reading can go on. ${remedy}.`, options);
    this.fault = fault;
  }
}

const FAULTS: Record<string, SerialFaultException['fault'] | undefined> = {
  BufferOverrunError: 'overrun',
  BreakError: 'break',
  FramingError: 'framing',
  ParityError: 'parity',
  UnknownError: 'unknown',
};

/** Moves the bytes of a port that is open, and closes it. */
export class SerialTransport implements InternalTransport {
  readonly [TRAITS]: Traits;
  readonly #port: SerialPortLike;
  readonly #onClosed: () => void;
  readonly #input: PrefetchBuffer;
  readonly #output: Transport;
  #reader: ReadableStreamDefaultReader<Uint8Array> | undefined;

  constructor(port: SerialPortLike, baudRate: number, onClosed: () => void) {
    // About a second's worth, at ten bits a byte.
    this[TRAITS] = { pieceSize: Math.min(Math.ceil(baudRate / 10), CHUNK_SIZE) };
    this.#port = port;
    this.#onClosed = onClosed;
    this.#output = webStreamTransport({ writable: port.writable }, undefined);
    this.#input = new PrefetchBuffer(() => this.#pull());
  }

  read(handler: CompletionHandler<Uint8Array | null>): void {
    this.#input.read(handler);
  }

  isTransient(error: Error): boolean {
    return error instanceof SerialFaultException;
  }

  write(bytes: Uint8Array, handler: CompletionHandler<void>): void {
    const failed = (cause: unknown): void => handler.failed(portFailure('write to', cause));
    if (this.#output.write) this.#output.write(bytes, { completed: () => handler.completed(), failed }, false);
    else failed('the device has been lost');
  }

  shutdownInput(): void {
    this.#input.drain();
  }

  abort(): void {
    this.#output.abort!();
  }

  close(handler: CompletionHandler<void>): void {
    settle(this.#close().finally(this.#onClosed), handler);
  }

  /** The port's own `close` discards what is unsent, and refuses while a stream is locked. */
  async #close(): Promise<void> {
    const sent = new Promise<void>((completed, failed) => this.#output.close({ completed, failed }));
    await sent.catch(noop);
    this.#input.stop();
    const reader = this.#reader;
    await reader?.cancel().catch(noop);
    reader?.releaseLock();
    try {
      await this.#port.close();
      await sent;
    } catch (cause) {
      throw portFailure('close', cause);
    }
  }

  async #pull(): Promise<Uint8Array | Error | null> {
    // After a fault, `readable` is a new stream. Once the device is lost, it is null.
    const reader = (this.#reader ??= this.#port.readable?.getReader());
    if (!reader) throw portFailure('read from', 'the device has been lost');
    try {
      return (await reader.read()).value ?? null;
    } catch (cause) {
      reader.releaseLock();
      this.#reader = undefined;
      const fault = FAULTS[(cause as Error | undefined)?.name ?? ''];
      if (fault && this.#port.readable) return new SerialFaultException(fault, { cause });
      throw portFailure('read from', cause);
    }
  }
}

function portFailure(action: string, cause: unknown): IOException {
  return new IOException(`Cannot ${action} the serial port (${messageOf(cause)}).`, { cause });
}
