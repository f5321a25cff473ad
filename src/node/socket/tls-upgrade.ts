import type { Socket } from 'node:net';
import { noop, type Unsubscribable } from 'rxjs';
import { NEED_MORE, type Taken } from '../../buffer/reader.js';
import { type ByteChannel, CONTEXT } from '../../channel/byte-channel.js';
import { Barrier } from '../../core/barrier.js';
import type { ChannelContext } from '../../core/channel-context.js';
import { InterruptedByTimeoutException } from '../../errors/io.js';
import type { Ending } from '../../operation/operation.js';
import { checkNothingOwed, transfer } from '../../layer/take-over.js';
import type { QueuedOperation } from '../../stream/consumer.js';
import { ReadOperation } from '../../stream/read-operation.js';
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
export class Upgrade<C extends ByteChannel> extends Barrier<C> {
  readonly #plan: UpgradePlan<C>;
  #read: ReadOperation<boolean> | undefined;
  /** Bounds the wait for the handshake to begin. */
  #startTimer: Unsubscribable | undefined;
  /** Set once the socket has been given to TLS, after which there is no way back to plain text. */
  #handshake: AbortController | undefined;

  constructor(context: ChannelContext, plan: UpgradePlan<C>) {
    super(context, { holdsReads: true, awaitsEmptyOutput: true, awaitsOpenWrites: true });
    this.#plan = plan;
  }

  protected begin(): void {
    const { peer, handshaker } = this.#plan;
    const { timeout } = handshaker;
    this.context.core.outbound.check();
    this.#startTimer = this.scope.dispatcher.after(timeout, () => this.fail(silence(peer, timeout)));
    this.#read = new FirstRead(this.context, { take: () => this.#startHandshake() });
    this.#read.start({ next: noop, error: (error) => this.fail(error), complete: noop });
  }

  protected override onEnd(ending: Ending, outcome: unknown): void {
    super.onEnd(ending, outcome);
    this.#read?.unsubscribe();
    this.#startTimer?.unsubscribe();
    if (ending === 'succeeded') {
      transfer(this.context, (outcome as C)[CONTEXT]);
    } else if (this.#handshake) {
      this.#handshake.abort();
      this.context.core.lifecycle.abort();
    }
  }

  protected override onUndelivered(secure: C): void {
    secure.abort();
  }

  /** Runs as a read that consumes nothing unless the handshake begins. */
  #startHandshake(): Taken<boolean> {
    const { input } = this.context.core;
    const { plain, peer, handshaker, adopt } = this.#plan;
    checkNothingOwed(this.context);
    this.#gather();
    const { available, queue } = input;
    if (available === 0 && queue.ended) throw handshakeError(coded('ECONNRESET'), nameOf(peer));
    // A server has nothing to do before the client speaks. And the LF of a last CRLF must not be taken for TLS.
    if (available === 0 && (handshaker.isServer || input.mark().expectsLf)) return NEED_MORE;
    // The client may well have answered the go-ahead already. Whatever only looks like its hello fails the handshake.
    const isHello = handshaker.isServer && queue.bytes[queue.start] === HANDSHAKE;
    if (input.pendingSurrogate || (available > 0 && !isHello)) throw leftovers(available);

    this.#startTimer?.unsubscribe();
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
    const { input, inbound } = this.context.core;
    const received = (): number => input.offset + input.queue.size;
    // What `read` returns is emitted as 'data' too, which the transport hears.
    while (this.#plan.plain.readableLength > 0 && this.#plan.plain.read() !== null);
    for (let before = -1; before < received() && !input.queue.ended; inbound.fetch()) before = received();
  }
}

/** Goes ahead of the upgrade's own place among the reads. */
class FirstRead<T> extends ReadOperation<T> {
  protected override enqueue(): void {
    this.join<QueuedOperation>(this.context.reads.operations, true);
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
