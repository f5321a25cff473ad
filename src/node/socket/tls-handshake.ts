import { isIP, type Socket } from 'node:net';
import { checkServerIdentity, connect, createSecureContext, createServer, type Server, type TLSSocket } from 'node:tls';
import { Subscription } from 'rxjs';
import { UnsupportedOperationException } from '../../errors/state.js';
import { onAbort } from '../../operation/abort-signal.js';
import { attempt, type CompletionHandler } from '../../operation/completion-handler.js';
import type { Dispatcher } from '../../operation/dispatcher.js';
import { afterPoll } from '../after-poll.js';
import { IS_BUN } from '../runtime.js';
import { nameOf, type SocketAddress } from './address.js';
import type { Connection } from './net.js';
import { pauseBeneath } from './tls-deno.js';
import { coded, handshakeError, sessionError } from './tls-error.js';
import { checkServerTls, checkTls, loading, type TlsClientOptions, type TlsServerOptions } from './tls-options.js';
import { sessionOf } from './tls-session.js';

/** Node's own limit on a server's handshakes cannot be turned off. */
const LONGEST_TIMER = 2 ** 31 - 1;

/** One side's way to secure connections. Its options have been checked before any connection is touched. */
export abstract class Handshaker {
  abstract readonly isServer: boolean;
  /** In milliseconds. */
  readonly timeout: number;
  readonly #dispatcher: Dispatcher;

  constructor(timeout: number, dispatcher: Dispatcher) {
    this.timeout = timeout;
    this.#dispatcher = dispatcher;
  }

  /** If it rejects, `plain` has been destroyed. */
  secure(plain: Socket, peer: SocketAddress, signal: AbortSignal): Promise<Connection> {
    return new Promise((resolve, reject) => {
      const limits = new Subscription();
      const start = (handler: CompletionHandler<TLSSocket>): void => {
        signal.throwIfAborted();
        // Node's own limit is on silence, which a peer that sends a byte now and then would never reach.
        limits.add(this.#dispatcher.after(this.timeout, () => handler.failed(coded('ERR_TLS_HANDSHAKE_TIMEOUT'))));
        limits.add(onAbort(signal, () => handler.failed(signal.reason as Error)));
        // A peer that ends its output now can never finish.
        plain.allowHalfOpen = false;
        this.begin(plain, handler);
      };
      const succeed = (socket: TLSSocket): void => {
        limits.unsubscribe();
        socket.allowHalfOpen = true;
        pauseBeneath(socket);
        // Node reports an alert or a damaged record without destroying the socket, so it would pass for a clean end.
        socket.on('error', (error: Error) => socket.destroy(sessionError(error, nameOf(peer))));
        // Node is still sending the last of the handshake. A write and an end now would lose TLS's closing message.
        const connection = { socket, session: sessionOf(socket) };
        afterPoll(() => resolve(connection));
      };
      const fail = (cause: Error): void => {
        limits.unsubscribe();
        plain.destroy();
        reject(handshakeError(cause, nameOf(peer)));
      };
      attempt(start, succeed, fail);
    });
  }

  protected abstract begin(plain: Socket, handler: CompletionHandler<TLSSocket>): void;
}

export class ClientHandshaker extends Handshaker {
  readonly isServer = false;
  readonly #options: TlsClientOptions & { host: string | undefined };

  /** @param host As it was dialled, before it was resolved. The certificate must be for it, or for `servername`. */
  constructor(tls: TlsClientOptions | true, host: string | undefined, dispatcher: Dispatcher) {
    const options = checkTls(tls);
    super(options.handshakeTimeout, dispatcher);
    const secureContext = options.secureContext ?? loading(() => createSecureContext(options));
    // Node sends no name unless it is told to, and RFC 6066 forbids sending an address.
    const servername = options.servername ?? (host && !isIP(host) ? host : undefined);
    this.#options = { ...options, servername, host, secureContext };
  }

  protected begin(plain: Socket, handler: CompletionHandler<TLSSocket>): void {
    const socket: TLSSocket = connect({ ...this.#options, socket: plain }, () => handler.completed(socket));
    socket.on('error', (error: Error) => handler.failed(error)).on('close', () => handler.failed(coded('ECONNRESET')));
  }
}

/** Goes through a `tls.Server` that never listens, because a bare `TLSSocket` accepts any client's certificate. */
export class ServerHandshaker extends Handshaker {
  readonly isServer = true;
  readonly #server: Server;
  readonly #handlers = new WeakMap<Socket, CompletionHandler<TLSSocket>>();

  constructor(tls: TlsServerOptions | true, dispatcher: Dispatcher) {
    const { handshakeTimeout, clientNames, ...options } = checkServerTls(tls);
    super(handshakeTimeout, dispatcher);
    if (IS_BUN) {
      throw new UnsupportedOperationException(
        "Bun cannot take the server's side of TLS on a socket that exists. Use Node or Deno, or a proxy that ends TLS.",
      );
    }
    this.#server = loading(() => createServer({ ...options, handshakeTimeout: LONGEST_TIMER }))
      .on('secureConnection', (socket) => {
        const mismatch = clientNames && nameMismatch(socket, clientNames);
        if (mismatch) this.#handlerOf(socket).failed(mismatch);
        else this.#handlerOf(socket).completed(socket);
      })
      .on('tlsClientError', (error, socket) => {
        // For a certificate that it has refused, Node's error says only that the socket hung up.
        const refusal = socket.authorizationError as unknown as string | null;
        this.#handlerOf(socket).failed(refusal ? coded(refusal) : error);
      });
  }

  protected begin(plain: Socket, handler: CompletionHandler<TLSSocket>): void {
    this.#handlers.set(plain, handler);
    this.#server.emit('connection', plain);
  }

  /** Node has no documented way from a TLS socket to the one beneath it. */
  #handlerOf(socket: TLSSocket): CompletionHandler<TLSSocket> {
    return this.#handlers.get((socket as unknown as { _parent: Socket })._parent)!;
  }
}

function nameMismatch(socket: TLSSocket, names: readonly string[]): Error | undefined {
  const certificate = socket.getPeerCertificate();
  if (names.some((name) => !checkServerIdentity(name, certificate))) return undefined;
  return coded('ERR_TLS_CERT_ALTNAME_INVALID', JSON.stringify(certificate.subjectaltname ?? certificate.subject?.CN));
}
