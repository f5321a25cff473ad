import { noop, type Observable } from 'rxjs';
import { ByteChannel, CONTEXT } from '../channel/byte-channel.js';
import { openChannel$, type OpenOptions } from '../channel/opener.js';
import { badArgument, checkCount } from '../errors/checks.js';
import { messageOf } from '../errors/exception.js';
import { IOException } from '../errors/io.js';
import { IllegalArgumentException, IllegalStateException } from '../errors/state.js';
import { isResourceOpen } from '../layer/take-over.js';
import { cancellation } from '../operation/operation.js';
import { type SerialLineOptions, type SerialPortLike, SerialTransport } from './serial-transport.js';

export interface SerialChannelOptions extends SerialLineOptions, OpenOptions {}

const LINE_OPTIONS = ['baudRate', 'dataBits', 'stopBits', 'parity', 'bufferSize', 'flowControl'] as const;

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
 * An overrun, a break, a framing or parity error, or a passing error of the system fails one read with
 * `SerialFaultException`, at its place in the input. Unplugging the device fails every later read with
 * `IOException`.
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
    tenures.set(port, {
      isEnding: () => signal.aborted || (channel !== undefined && !isResourceOpen(channel[CONTEXT])),
      ended,
    });
    let transport: SerialTransport | undefined;
    try {
      await openPort(port, options);
      transport = new SerialTransport(port, options.baudRate, end);
      // A line has no start, so noise such as FF FE is no byte order mark. Naming the charset says so.
      return (channel = new ByteChannel(transport, { ...options, charset: options.charset ?? 'utf-8' }));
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
