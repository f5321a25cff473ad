import { createServer, type Server, type Socket } from 'node:net';
import { resolve as resolvePath } from 'node:path';
import { BindException, ConnectException } from '../../errors/network.js';
import { afterPoll } from '../after-poll.js';
import { DirectSocket } from '../direct-socket.js';
import { socketError } from '../errno.js';
import { Handover } from '../handover.js';
import { type InetSocketAddress, nameOf, type SocketAddress } from './address.js';
import type { TlsSession } from './tls-session.js';

/** A connected socket, with its session if it is secure. */
export interface Connection {
  readonly socket: Socket;
  readonly session?: TlsSession;
  /** By default the socket is asked. It keeps its answers for life, so one that is about to be dropped is better to ask. */
  readonly addresses?: Addresses;
}

type Addresses = Pick<Socket, 'localAddress' | 'localPort' | 'remoteAddress' | 'remotePort'>;

/** The channel joins small writes itself, so Nagle's algorithm would only add delay. */
const SOCKET_OPTIONS = { allowHalfOpen: true, noDelay: true };

/** Connects a socket. If it rejects, nothing is left open. */
export function dial(
  remote: SocketAddress,
  local: Partial<InetSocketAddress> | undefined,
  signal: AbortSignal,
): Promise<Socket> {
  return new Promise((resolve, reject) => {
    const target =
      remote.path === undefined ? { ...remote, localAddress: local?.host, localPort: local?.port } : remote;
    const socket = new DirectSocket(SOCKET_OPTIONS).connect(target);
    const fail = (cause: unknown): void => {
      socket.destroy();
      reject(socketError(cause, `connect to ${nameOf(remote)}`, ConnectException));
    };
    signal.addEventListener('abort', fail);
    socket.on('error', fail).once('connect', () => {
      signal.removeEventListener('abort', fail);
      resolve(socket.off('error', fail));
    });
  });
}

/** Options of a server's socket, or a socket that has been bound already. */
export interface Binding {
  readonly reusePort?: boolean;
  readonly fd?: number;
}

/** By port or path. The host is left out, since a name or a wildcard may stand for the same address as another. */
const listeners = /* @__PURE__ */ new Handover<number | string>();

/**
 * Runs `bind` after the earlier binds of the same port or path have succeeded, or have been undone because they were
 * cancelled. Closing needs no turn: a server lets go of its address within `close`.
 */
export function bindInTurn<T>(address: SocketAddress | null, bind: () => Promise<T>): Promise<T> {
  const key = address?.path === undefined ? address?.port : resolvePath(address.path);
  return key ? listeners.inTurn(key, bind) : bind();
}

/** Starts a server, whose sockets are not read until a channel asks. `null` is a free port on every interface. */
export function listen(address: SocketAddress | null, backlog: number, binding: Binding = {}): Promise<Server> {
  return new Promise((resolve, reject) => {
    const server = createServer({ ...SOCKET_OPTIONS, pauseOnConnect: true });
    const fail = (cause: unknown): void => {
      reject(socketError(cause, `bind to ${address ? nameOf(address) : 'a free port'}`, BindException));
    };
    const target = binding.fd === undefined ? { ...(address ?? { port: 0 }), ...binding, backlog } : binding;
    server.once('error', fail).listen(target, backlog, () => resolve(server.off('error', fail)));
  });
}

/** Readies a socket that a server of `listen` has accepted for being read without TLS. */
export function plainConnection(accepted: Socket): Connection {
  const { localAddress, localPort, remoteAddress, remotePort } = accepted;
  const addresses = { localAddress, localPort, remoteAddress, remotePort };
  return { socket: DirectSocket.takeOver(accepted, SOCKET_OPTIONS), addresses };
}

export function addressOf(server: Server): SocketAddress {
  const address = server.address()!;
  return typeof address === 'string' ? { path: address } : { host: address.address, port: address.port };
}

/** @param known The address that was dialled or listened on, which is all that a Unix domain socket has. */
export function peerOf({ remoteAddress = '', remotePort = 0 }: Addresses, known: SocketAddress): SocketAddress {
  return known.path === undefined ? { host: remoteAddress, port: remotePort } : known;
}

/** The callback of `close` would wait for every accepted socket. The handle itself is gone after one turn of the loop. */
export function stopListening(server: Server): Promise<void> {
  server.close();
  return new Promise(afterPoll);
}
