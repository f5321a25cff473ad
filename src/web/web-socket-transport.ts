import { noop } from 'rxjs';
import { undelivered } from '../core/lifecycle.js';
import { messageOf } from '../errors/exception.js';
import { SocketException } from '../errors/network.js';
import { type CompletionHandler, settle } from '../operation/completion-handler.js';
import type { Charset } from '../text/charset.js';
import type { ReadHandler } from '../transport/push-buffer.js';
import { type InternalTransport, TRAITS, type Traits } from '../transport/traits.js';
import {
  CONNECTION_LOST,
  describeEnd,
  failureOf,
  type Link,
  NORMAL_CLOSURE,
  type WebSocketCloseStatus,
} from './web-socket-link.js';

export interface TransportHooks {
  /** Called before each read. */
  readonly onRead: () => void;
  /** Called while closing, whenever more of what was sent is seen to have gone out. */
  readonly onProgress: () => void;
}

/** Moves a channel's bytes over a link of either kind. */
export class WebSocketTransport implements InternalTransport {
  readonly messages: true | undefined;
  readonly [TRAITS]: Traits = { checkOutput: () => this.#checkOutput() };
  #closeStatus: WebSocketCloseStatus = { code: NORMAL_CLOSURE, reason: '' };
  readonly #link: Link;
  readonly #charset: Charset;
  readonly #hooks: TransportHooks;
  #status: WebSocketCloseStatus | undefined;
  /** Whether it is this end's business that the link's buffer gets out. */
  #isOwing = false;

  constructor(link: Link, charset: Charset, isMessages: boolean, hooks: TransportHooks) {
    this.messages = isMessages || undefined;
    this.#link = link;
    this.#charset = charset;
    this.#hooks = hooks;
    void link.closed.then((status) => (this.#status = status));
  }

  read(handler: ReadHandler): void {
    this.#hooks.onRead();
    this.#link.read(handler);
  }

  write(bytes: Uint8Array, handler: CompletionHandler<void>, isText: boolean): void {
    this.#isOwing = true;
    const data = isText ? this.#charset.decode(bytes, 0, bytes.length, true)! : bytes;
    const sent = this.#link.send(data).catch((cause: unknown) => {
      this.#checkOutput();
      throw new SocketException(`Cannot write to the WebSocket (${messageOf(cause)}).`, { cause });
    });
    settle(sent, handler);
  }

  /** Sets the code and the reason that closing will send. */
  setCloseStatus(status: WebSocketCloseStatus): void {
    this.#closeStatus = status;
  }

  #checkOutput(): void {
    if (!this.#status) return;
    const cause = failureOf(this.#status, this.#link.cause);
    const end = describeEnd(this.#status, this.#link.cause);
    throw new SocketException(`Cannot write to the WebSocket: it was ${end}.`, cause && { cause });
  }

  shutdownInput(): void {
    this.#link.drain();
    // Closing has begun, and one message may take longer than `closeTimeout`.
    this.#link.watch?.(this.#hooks.onProgress);
  }

  linger(handler: CompletionHandler<void>): void {
    this.#link.close(this.#closeStatus);
    settle(this.#link.closed.then(noop), handler);
  }

  abort(): void {
    this.#isOwing = false;
  }

  close(handler: CompletionHandler<void>): void {
    const isAnswered = this.#status !== undefined && this.#status.code !== CONNECTION_LOST;
    const lost = this.#isOwing && !isAnswered ? this.#link.buffered : 0;
    this.#link.terminate();
    if (lost > 0) handler.failed(undelivered('The WebSocket was cut off', lost, this.#link.cause));
    else handler.completed();
  }
}
