export type { InetSocketAddress, SocketAddress, UnixDomainSocketAddress } from './address.js';
export {
  ServerSocketChannel as AsynchronousServerSocketChannel,
  type ServerOptions,
  ServerSocketChannel,
} from './server-socket-channel.js';
export { SocketChannel as AsynchronousSocketChannel, SocketChannel } from './socket-channel.js';
