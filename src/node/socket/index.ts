export type { InetSocketAddress, SocketAddress, UnixDomainSocketAddress } from './address.js';
export {
  type ServerOptions,
  ServerSocketChannel,
  ServerSocketChannel as AsynchronousServerSocketChannel,
} from './server-socket-channel.js';
export { SocketChannel, SocketChannel as AsynchronousSocketChannel, type SocketOptions } from './socket-channel.js';
export { TlsException } from './tls-error.js';
export type { TlsClientOptions, TlsServerOptions } from './tls-options.js';
export type { TlsSession } from './tls-session.js';
export { StandardSocketOptions } from './standard-options.js';
