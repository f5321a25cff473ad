import { IOException } from './io.js';
import { IllegalArgumentException, IllegalStateException } from './state.js';

/** The network or the peer broke a socket. */
export class SocketException extends IOException {
  override readonly name: string = 'SocketException';
}

/** The connection was refused, or the host did not answer. */
export class ConnectException extends SocketException {
  override readonly name: string = 'ConnectException';
}

/**
 * The connection was lost after the message had started to go out, so the peer may or may not have acted on it.
 * `cause` is the reason, unless the peer ended cleanly.
 */
export class ConnectionLostException extends IOException {
  override readonly name: string = 'ConnectionLostException';
}

/** The address is in use, is not this machine's, or may not be used. */
export class BindException extends SocketException {
  override readonly name: string = 'BindException';
}

/** The host or its network cannot be reached. */
export class NoRouteToHostException extends SocketException {
  override readonly name: string = 'NoRouteToHostException';
}

/** The host name could not be resolved. */
export class UnknownHostException extends IOException {
  override readonly name: string = 'UnknownHostException';
}

/** The address is of a kind that this channel cannot use. */
export class UnsupportedAddressTypeException extends IllegalArgumentException {
  override readonly name: string = 'UnsupportedAddressTypeException';
}

/** The socket has not been connected. */
export class NotYetConnectedException extends IllegalStateException {
  override readonly name: string = 'NotYetConnectedException';
}

/** The socket is connected already. */
export class AlreadyConnectedException extends IllegalStateException {
  override readonly name: string = 'AlreadyConnectedException';
}

/** The socket is being connected. */
export class ConnectionPendingException extends IllegalStateException {
  override readonly name: string = 'ConnectionPendingException';
}

/** The server has not been bound. */
export class NotYetBoundException extends IllegalStateException {
  override readonly name: string = 'NotYetBoundException';
}

/** The socket is bound already. */
export class AlreadyBoundException extends IllegalStateException {
  override readonly name: string = 'AlreadyBoundException';
}

/** An accept in one of Java's forms overlaps another. */
export class AcceptPendingException extends IllegalStateException {
  override readonly name: string = 'AcceptPendingException';
}

/** Nothing received an earlier datagram at the address that the channel is connected to. The channel is still usable. */
export class PortUnreachableException extends SocketException {
  override readonly name: string = 'PortUnreachableException';
}
