import type { Socket } from 'node:net';
import { noop, type Unsubscribable } from 'rxjs';
import { NEED_MORE, type Taken } from '../../buffer/reader.js';
import { type Closeable, LIFECYCLE } from '../../channel/closeable.js';
import type { ChannelContext } from '../../core/channel-core.js';
import { handOver } from '../../core/hand-over.js';
import { InterruptedByTimeoutException } from '../../errors/io.js';
import type { QueueNode } from '../../operation/linked-queue.js';
import { type Ending, Operation } from '../../operation/operation.js';
import { checkNothingOwed } from '../../protocol/pending-replies.js';
import { ReadOperation } from '../../stream/read-operation.js';
import type { QueuedOperation } from '../../stream/read-queue.js';
import { nameOf, type SocketAddress } from './address.js';
import type { Connection } from './net.js';
import { coded, handshakeError, TlsException } from './tls-error.js';
import type { Handshaker } from './tls-handshake.js';

/** The first byte of a TLS handshake record. */
const HANDSHAKE = 0x16;

export interface UpgradePlan<C> {
  readonly plain: Socket;
  readonly peer: SocketAddress;
  readonly handshaker: Handshaker;
  readonly adopt: (connection: Connection) => C;
}

/** Waits for earlier writes and reads, and holds up later ones while it shakes hands. */
export class Upgrade<C extends Closeable> extends Operation<C> implements QueuedOperation {
  readonly #context: ChannelContext;
  readonly #plan: UpgradePlan<C>;
  readonly #isDue: () => boolean;
  /** Its second place, which holds up later reads. */
  #amongReads: QueueNode<QueuedOperation> | undefined;
  #read: ReadOperation<boolean> | undefined;
  /** Bounds the wait for the handshake to begin. */
  #patience: Unsubscribable | undefined;
  /** There from the moment that the socket is TLS's, after which there is no way back to plain text. */
  #handshake: AbortController | undefined;

  constructor(context: ChannelContext, plan: UpgradePlan<C>) {
    super(context.scope);
    this.#context = context;
    this.#plan = plan;
    this.#isDue = context.awaitStreamingWrites();
  }

  advance(): boolean {
    const { core, reads } = this.#context;
    if (this.#read || reads.operations.first !== this || !this.#isDue() || !core.outbound.isIdle) return false;
    core.outbound.check();
    const { peer, handshaker } = this.#plan;
    this.#patience = this.scope.dispatcher.after(handshaker.timeout, () =>
      this.fail(silence(peer, handshaker.timeout)),
    );
    this.#read = new FirstRead(reads, { take: () => this.#begin() });
    this.#read.start({ next: noop, error: (error) => this.fail(error), complete: noop });
    return true;
  }

  protected enqueue(): void {
    this.#amongReads = this.#context.reads.operations.add(this);
    this.join<QueuedOperation>(this.#context.writes);
  }

  protected override onEnd(ending: Ending, outcome: unknown): void {
    const { lifecycle, readLoop } = this.#context.core;
    this.#amongReads?.queue.remove(this.#amongReads);
    this.#read?.unsubscribe();
    this.#patience?.unsubscribe();
    readLoop.wake();
    if (ending === 'succeeded') {
      handOver(lifecycle, (outcome as C)[LIFECYCLE]);
    } else if (this.#handshake) {
      this.#handshake.abort();
      lifecycle.abort();
    }
  }

  protected override onUndelivered(secure: C): void {
    secure.abort();
  }

  /** Runs as a read that consumes nothing unless the handshake begins. */
  #begin(): Taken<boolean> {
    const { input, requests } = this.#context.core;
    const { plain, peer, handshaker, adopt } = this.#plan;
    checkNothingOwed(requests);
    this.#gather();
    const { available, queue } = input;
    if (available === 0 && queue.ended) throw handshakeError(coded('ECONNRESET'), nameOf(peer));
    // A server has nothing to do before the client speaks. And the LF of a last CRLF must not be taken for TLS.
    if (available === 0 && (handshaker.isServer || input.mark().expectsLf)) return NEED_MORE;
    // The client may well have answered the go-ahead already. Whatever only looks like its hello fails the handshake.
    const isHello = handshaker.isServer && queue.bytes[queue.start] === HANDSHAKE;
    if (input.pendingSurrogate || (available > 0 && !isHello)) throw leftovers(available);

    this.#patience?.unsubscribe();
    plain.pause().removeAllListeners('data');
    if (available > 0) plain.unshift(input.take(available));
    this.#handshake = new AbortController();
    handshaker
      .secure(plain, peer, this.#handshake.signal)
      .then((connection) => (this.hasEnded ? connection.socket.destroy() : this.succeed(adopt(connection))))
      .catch((error: unknown) => this.fail(error));
    return true;
  }

  /** Brings what Node's stream and the transport hold into the channel's input, so that it is all in one place. */
  #gather(): void {
    const { input, inbound } = this.#context.core;
    const received = (): number => input.offset + input.queue.size;
    // What `read` returns is emitted as 'data' too, which the transport hears.
    while (this.#plan.plain.readableLength > 0 && this.#plan.plain.read() !== null);
    for (let before = -1; before < received() && !input.queue.ended; inbound.fetch()) before = received();
  }
}

/** Goes ahead of the upgrade's own place among the reads. */
class FirstRead<T> extends ReadOperation<T> {
  protected override enqueue(): void {
    this.join<QueuedOperation>(this.queue.operations, true);
  }
}

function silence(peer: SocketAddress, timeout: number): Error {
  return new InterruptedByTimeoutException(
    `Cannot start TLS with ${nameOf(peer)}: it sent nothing for ${timeout} ms. Check that it speaks TLS, or raise handshakeTimeout.`,
  );
}

function leftovers(count: number): Error {
  return new TlsException(
    `Cannot start TLS: ${count} bytes of plain text are unread, and must not pass for protected data. ` +
      'Read them first if the protocol allows them. If it does not, close the channel.',
    { cause: coded('ERR_TLS_UNREAD_PLAIN_TEXT') },
  );
}
