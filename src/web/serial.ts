import { noop, type Observable } from 'rxjs';
import { CHUNK_SIZE } from '../buffer/bytes.js';
import { ByteChannel } from '../channel/byte-channel.js';
import { openChannel$, type OpenOptions } from '../channel/opener.js';
import type { Transport } from '../channel/transport.js';
import { webStreamTransport } from '../channel/web-streams.js';
import { badArgument, checkCount } from '../errors/checks.js';
import { messageOf } from '../errors/exception.js';
import { IOException } from '../errors/io.js';
import { IllegalArgumentException, IllegalStateException } from '../errors/state.js';
import { type CompletionHandler, settle } from '../operation/completion-handler.js';
import { cancellation } from '../operation/operation.js';
import { ReadAhead } from './read-ahead.js';

/** The settings of the line, as Web Serial's `open` takes them. */
export interface SerialLineOptions {
  baudRate: number;
  dataBits?: 7 | 8;
  stopBits?: 1 | 2;
  parity?: 'none' | 'even' | 'odd';
  bufferSize?: number;
  flowControl?: 'none' | 'hardware';
}

export interface SerialChannelOptions extends SerialLineOptions, OpenOptions {}

/** What is used of Web Serial's `SerialPort`. */
export interface SerialPortLike {
  readonly readable: ReadableStream<Uint8Array> | null;
  readonly writable: WritableStream<Uint8Array> | null;
  open(options: SerialLineOptions): Promise<void>;
  close(): Promise<void>;
}

/** Input was lost or damaged on the line. The channel is still open, and the next read gets what came afterwards. */
export class SerialFaultException extends IOException {
  override readonly name: string = 'SerialFaultException';
  readonly fault: 'overrun' | 'break' | 'framing' | 'parity';

  constructor(fault: SerialFaultException['fault'], options?: ErrorOptions) {
    const remedy =
      fault === 'overrun' ? 'Raise bufferSize, or use flowControl' : 'Check baudRate, parity and the cable';
    super(`Serial input was lost or damaged (${fault}). Reading can go on. ${remedy}.`, options);
    this.fault = fault;
  }
}

const LINE_OPTIONS = ['baudRate', 'dataBits', 'stopBits', 'parity', 'bufferSize', 'flowControl'] as const;

const FAULTS: Record<string, SerialFaultException['fault'] | undefined> = {
  BufferOverrunError: 'overrun',
  BreakError: 'break',
  FramingError: 'framing',
  ParityError: 'parity',
};

/** A channel's hold on a port, from the start of opening until the port is closed again. */
interface Tenure {
  isEnding(): boolean;
  readonly ended: Promise<void>;
}

const tenures = /* @__PURE__ */ new WeakMap<SerialPortLike, Tenure>();

/**
 * Opens a Web Serial port. If an earlier channel on it is still closing, this waits for that. Closing the channel sends
 * what was written, releases the port's streams and closes it, so that it can be opened again.
 *
 * An overrun, a break, a framing error or a parity error fails one read with `SerialFaultException`, at its place in
 * the input. Unplugging the device fails every later read with `IOException`.
 *
 * **Cancellation.** A port that opens after that is closed again.
 */
export function serialChannel$(port: SerialPortLike, options: SerialChannelOptions): Observable<ByteChannel> {
  return openChannel$(options, async (signal) => {
    if (typeof port?.open !== 'function') throw badArgument('port', port, 'a SerialPort of Web Serial');
    checkCount('baudRate', options?.baudRate, 1);
    for (let earlier; (earlier = tenures.get(port)); await earlier.ended) {
      if (!earlier.isEnding()) throw new IllegalStateException('The port has a channel already. Close that first.');
    }
    if (signal.aborted) throw cancellation(signal.reason);

    let channel: ByteChannel | undefined;
    let end = noop;
    const ended = new Promise<void>((resolve) => (end = resolve)).then(() => void tenures.delete(port));
    tenures.set(port, { isEnding: () => signal.aborted || channel?.isOpen() === false, ended });
    let transport: SerialTransport | undefined;
    try {
      await openPort(port, options);
      transport = new SerialTransport(port, options.baudRate, end);
      return (channel = new ByteChannel(transport, options));
    } catch (error) {
      if (transport) transport.close({ completed: noop, failed: noop });
      else end();
      throw error;
    }
  });
}

async function openPort(port: SerialPortLike, options: SerialLineOptions): Promise<void> {
  const given = LINE_OPTIONS.filter((name) => options[name] !== undefined);
  try {
    await port.open({ baudRate: options.baudRate, ...Object.fromEntries(given.map((name) => [name, options[name]])) });
  } catch (cause) {
    const { name } = cause as Error;
    const message = `Cannot open the serial port (${messageOf(cause)}).`;
    if (name === 'TypeError') throw new IllegalArgumentException(message, { cause });
    if (name === 'InvalidStateError') throw new IllegalStateException(`${message} Pass a closed port.`, { cause });
    throw new IOException(`${message} Check that it is plugged in, and that no other program has it.`, { cause });
  }
}

class SerialTransport implements Transport {
  readonly pieceSize: number;
  readonly #port: SerialPortLike;
  readonly #onClosed: () => void;
  readonly #input = new ReadAhead(() => this.#pull());
  readonly #output: Transport;
  #reader: ReadableStreamDefaultReader<Uint8Array> | undefined;

  constructor(port: SerialPortLike, baudRate: number, onClosed: () => void) {
    // About a second's worth, at ten bits a byte.
    this.pieceSize = Math.min(Math.ceil(baudRate / 10), CHUNK_SIZE);
    this.#port = port;
    this.#onClosed = onClosed;
    this.#output = webStreamTransport({ writable: port.writable }, undefined);
    this.#input.fill();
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
      if (fault) return new SerialFaultException(fault, { cause });
      throw portFailure('read from', cause);
    }
  }
}

function portFailure(action: string, cause: unknown): IOException {
  return new IOException(`Cannot ${action} the serial port (${messageOf(cause)}).`, { cause });
}
