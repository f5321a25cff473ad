import { IllegalArgumentException, IllegalStateException } from '../errors/state.js';

/** The key has been cancelled: by hand, or by the closing of its channel or its selector. */
export class CancelledKeyException extends IllegalStateException {
  override readonly name: string = 'CancelledKeyException';
}

/** The selector is closed. */
export class ClosedSelectorException extends IllegalStateException {
  override readonly name: string = 'ClosedSelectorException';
}

/** A channel in blocking mode was to be registered, or a registered one was to be put in blocking mode. */
export class IllegalBlockingModeException extends IllegalStateException {
  override readonly name: string = 'IllegalBlockingModeException';
}

/** The selector and the channel have different providers. */
export class IllegalSelectorException extends IllegalArgumentException {
  override readonly name: string = 'IllegalSelectorException';
}

/** `finishConnect` was called on a socket that had not begun to connect. */
export class NoConnectionPendingException extends IllegalStateException {
  override readonly name: string = 'NoConnectionPendingException';
}
