import { noop, type Unsubscribable } from 'rxjs';
import { CHUNK_SIZE } from '../buffer/bytes.js';
import type { Dispatcher } from '../operation/dispatcher.js';
import { PushBuffer } from '../transport/push-buffer.js';
import {
  CONNECTION_LOST,
  failureOf,
  type Link,
  type MessageDecoder,
  type WebSocketCloseStatus,
} from './web-socket-link.js';

/** What is used of a `WebSocket`: a browser's, Node's, or that of the ws package. */
export interface WebSocketLike {
  binaryType: string;
  readonly protocol: string;
  readonly readyState: number;
  readonly bufferedAmount: number;
  onopen: unknown;
  onmessage: unknown;
  onerror: unknown;
  onclose: unknown;
  send(data: string | Uint8Array<ArrayBuffer>): void;
  close(code?: number, reason?: string): void;
  terminate?(): void;
}

const OPEN = 1;
const CLOSED = 3;
/** A send waits while the socket holds more bytes than this. */
const MAX_BUFFERED = 4 * CHUNK_SIZE;
/** No event says that the socket has room again. These are the bounds of the wait between looks, in milliseconds. */
const FIRST_POLL = 1;
const LAST_POLL = 64;

/** A classic WebSocket. It cannot slow its peer, so its messages wait in a bounded buffer. */
export class ClassicLink extends PushBuffer implements Link {
  readonly opened: Promise<string>;
  readonly closed: Promise<WebSocketCloseStatus>;
  cause: Error | undefined;
  readonly #socket: WebSocketLike;
  readonly #dispatcher: Dispatcher;
  #poll: Unsubscribable | undefined;
  /** What the socket held at the last look. When a connection is lost, the ws package forgets that. */
  #lastSeen = 0;
  #watch: Unsubscribable | undefined;
  #onProgress: (() => void) | undefined;

  constructor(socket: WebSocketLike, decode: MessageDecoder, dispatcher: Dispatcher) {
    super();
    this.#socket = socket;
    this.#dispatcher = dispatcher;
    socket.binaryType = 'arraybuffer';
    socket.onmessage = ({ data }: MessageEvent<string | ArrayBuffer>) => {
      try {
        this.push(decode(data));
      } catch (error) {
        this.fail(error as Error);
      }
    };
    this.closed = new Promise((resolve) => {
      socket.onclose = ({ code, reason }: CloseEvent) => {
        const failure = failureOf({ code, reason }, this.cause);
        if (failure) this.fail(failure);
        else this.end();
        resolve({ code, reason });
      };
    });
    this.opened = new Promise((resolve, reject) => {
      socket.onopen = () => resolve(socket.protocol);
      // A browser does not say what went wrong. Node does.
      socket.onerror = (event: { error?: Error }) => reject((this.cause ??= event.error) ?? new Error('no connection'));
      void this.closed.then(() => reject(new Error('no connection')));
    });
  }

  get buffered(): number {
    const { bufferedAmount, readyState } = this.#socket;
    return readyState === CLOSED ? Math.max(bufferedAmount, this.#lastSeen) : bufferedAmount;
  }

  drain(): void {
    this.#socket.onmessage = noop;
    this.backlog.clear();
  }

  watch(onProgress: () => void): void {
    if (this.#onProgress) return;
    this.#onProgress = onProgress;
    this.#watchBuffer(FIRST_POLL);
  }

  async send(data: string | Uint8Array): Promise<void> {
    const socket = this.#socket;
    // A socket that is closing would drop the message without a word.
    if (socket.readyState !== OPEN) {
      await this.closed;
      throw new Error('The socket is not open.');
    }
    socket.send(data as string | Uint8Array<ArrayBuffer>);
    // Only the ws package has `terminate`. The others keep their count, and are spared the timer until they close.
    if (socket.terminate || this.#onProgress) this.#watchBuffer(FIRST_POLL);
    for (let delay = FIRST_POLL; this.buffered > MAX_BUFFERED; delay = longer(delay)) {
      await new Promise<void>((resolve) => (this.#poll = this.#dispatcher.after(delay, resolve)));
      if (socket.readyState === OPEN) continue;
      const { code } = await this.closed;
      if (code === CONNECTION_LOST || socket.bufferedAmount > 0) throw new Error('The socket closed in mid-message.');
    }
  }

  close({ code, reason }: WebSocketCloseStatus): void {
    this.#socket.close(code, reason);
  }

  terminate(): void {
    this.#poll?.unsubscribe();
    this.#watch?.unsubscribe();
    if (this.#socket.terminate) this.#socket.terminate();
    else this.#socket.close();
  }

  #watchBuffer(delay: number): void {
    this.#watch?.unsubscribe();
    if (this.#socket.readyState === CLOSED) return;
    const { bufferedAmount } = this.#socket;
    if (bufferedAmount < this.#lastSeen) this.#onProgress?.();
    this.#lastSeen = bufferedAmount;
    if (this.#lastSeen > 0) this.#watch = this.#dispatcher.after(delay, () => this.#watchBuffer(longer(delay)));
  }
}

function longer(delay: number): number {
  return Math.min(2 * delay, LAST_POLL);
}
