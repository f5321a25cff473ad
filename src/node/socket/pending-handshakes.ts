import type { Socket } from 'node:net';
import { reportUnhandled } from '../../operation/dispatcher.js';
import type { SocketAddress } from './address.js';
import type { Connection } from './net.js';
import { coded } from './tls-error.js';
import type { Handshaker } from './tls-handshake.js';

/** Why handshakes end along with their server. It is no failure of theirs, so it is not reported. */
const CLOSING = 'The server was closed';

/** The connections of a TLS server that are still shaking hands. None of them holds up another. */
export class PendingHandshakes {
  readonly #handshaker: Handshaker;
  readonly #limit: number;
  readonly #onError: ((error: Error) => void) | undefined;
  /** The oldest is first. */
  readonly #pending = new Set<AbortController>();

  constructor(handshaker: Handshaker, limit: number, onError: ((error: Error) => void) | undefined) {
    this.#handshaker = handshaker;
    this.#limit = limit;
    this.#onError = onError;
  }

  /** At the limit the oldest makes room, so that peers that have stalled cannot keep the others out. */
  add(plain: Socket, peer: SocketAddress, admit: (connection: Connection) => void): void {
    const [oldest] = this.#pending;
    if (this.#pending.size >= this.#limit) this.#drop(oldest, coded('ERR_TLS_HANDSHAKE_DROPPED'));
    const handshake = new AbortController();
    this.#pending.add(handshake);
    this.#handshaker
      .secure(plain, peer, handshake.signal)
      .finally(() => this.#pending.delete(handshake))
      .then(admit, (error: Error) => handshake.signal.reason === CLOSING || this.#onError?.(error))
      .catch(reportUnhandled);
  }

  dropAll(): void {
    for (const handshake of this.#pending) this.#drop(handshake, CLOSING);
  }

  #drop(handshake: AbortController, reason: unknown): void {
    this.#pending.delete(handshake);
    handshake.abort(reason);
  }
}
