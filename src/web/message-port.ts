import { CHUNK_SIZE, isBytes } from '../buffer/bytes.js';
import { isItem, type Taken } from '../buffer/reader.js';
import { ByteChannel } from '../channel/byte-channel.js';
import type { ChannelOptions } from '../core/options.js';
import { badArgument } from '../errors/checks.js';
import { IOException } from '../errors/io.js';
import type { CompletionHandler } from '../operation/completion-handler.js';
import { PushBuffer } from '../transport/push-buffer.js';
import type { Transport } from '../transport/transport.js';

/** What is used of a `MessagePort`, a browser's or Node's. */
export interface MessagePortLike {
  postMessage(message: unknown, transfer: ArrayBuffer[]): void;
  addEventListener(type: string, listener: (event: object) => void): void;
  removeEventListener(type: string, listener: (event: object) => void): void;
  start(): void;
  close(): void;
}

/** Bytes, the count of bytes that have been read since the last count, or how the sender's output has ended. */
type Message = Uint8Array | number | 'end' | 'close' | 'abort';

/** A write waits while more bytes than this are unread at the other end. */
const WINDOW = 4 * CHUNK_SIZE;
const EVENTS = ['message', 'messageerror', 'close'];

/**
 * A stream of bytes to a worker, a frame or a thread, with a `messagePortChannel` at the port's other end too. A writer
 * runs at most 256 KiB ahead of its reader. The channel takes the port over, and closing it closes the port.
 */
export function messagePortChannel(port: MessagePortLike, options?: ChannelOptions): ByteChannel {
  if (typeof port?.start !== 'function') throw badArgument('port', port, 'a MessagePort, from a MessageChannel');
  const transport = new PortTransport(port);
  const channel = new ByteChannel(transport, options);
  transport.open();
  return channel;
}

class PortTransport extends PushBuffer implements Transport {
  readonly #port: MessagePortLike;
  /** Bytes sent, which the other end has not reported as read. */
  #unread = 0;
  /** Bytes read, which the other end has not been told of. */
  #unreported = 0;
  #write: CompletionHandler<void> | undefined;
  #isPeerGone = false;
  #isDropping = false;
  #farewell: Message = 'close';

  constructor(port: MessagePortLike) {
    super();
    this.#port = port;
  }

  /** To be called once the channel exists, so that bad options leave the port as it was. */
  open(): void {
    for (const type of EVENTS) this.#port.addEventListener(type, this.#onEvent);
    this.#port.start();
  }

  write(bytes: Uint8Array, handler: CompletionHandler<void>): void {
    this.#write = handler;
    this.#unread += bytes.length;
    if (!this.#isPeerGone) {
      // Posting a view would clone all of the buffer behind it.
      const copy = new Uint8Array(bytes);
      this.#post(copy, [copy.buffer]);
    }
    this.#answerWrite();
  }

  shutdownOutput(handler: CompletionHandler<void>): void {
    this.#post('end');
    handler.completed();
  }

  /** What comes now counts as read, or two ends that close at once would wait for each other. */
  shutdownInput(): void {
    this.#isDropping = true;
    this.#report(this.backlog.size);
    this.backlog.clear();
  }

  abort(): void {
    this.#farewell = 'abort';
  }

  close(handler: CompletionHandler<void>): void {
    this.#post(this.#farewell);
    for (const type of EVENTS) this.#port.removeEventListener(type, this.#onEvent);
    this.#port.close();
    handler.completed();
  }

  protected override take(): Taken<Uint8Array> {
    const chunk = super.take();
    if (isItem(chunk)) this.#report(chunk.length);
    return chunk;
  }

  readonly #onEvent = (event: object): void => {
    const { type, data } = event as MessageEvent<unknown>;
    // Only Node says when a port is closed, or its thread has ended.
    if (type === 'close' || data === 'abort') {
      this.#onPeerGone(new IOException('The other end of the port was aborted, or is gone.'));
    } else if (isBytes(data)) {
      if (this.#isDropping) this.#report(data.length);
      else this.push(data);
    } else if (typeof data === 'number') {
      this.#unread -= data;
      this.#answerWrite();
    } else if (data === 'end') {
      this.end();
    } else if (data === 'close') {
      this.#onPeerGone();
    } else {
      this.#onPeerGone(new IOException('The port got a foreign message. Use messagePortChannel at both of its ends.'));
    }
  };

  #onPeerGone(error?: Error): void {
    this.#isPeerGone = true;
    if (error) this.fail(error);
    else this.end();
    this.#answerWrite();
  }

  #answerWrite(): void {
    const handler = this.#write;
    if (!handler || (this.#unread > WINDOW && !this.#isPeerGone)) return;
    this.#write = undefined;
    if (this.#isPeerGone) handler.failed(new IOException('Broken pipe: the other end of the port has been closed.'));
    else handler.completed();
  }

  #report(count: number): void {
    this.#unreported += count;
    if (this.#unreported < CHUNK_SIZE) return;
    this.#post(this.#unreported);
    this.#unreported = 0;
  }

  #post(message: Message, transfer: ArrayBuffer[] = []): void {
    this.#port.postMessage(message, transfer);
  }
}
