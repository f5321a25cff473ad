import type { ReadHandler } from '../channel/inbox.js';
import { SocketException } from '../errors/network.js';

/** How a WebSocket was closed. The code is 1005 if the peer gave none, and 1006 if the connection was lost. */
export interface WebSocketCloseStatus {
  readonly code: number;
  readonly reason: string;
}

export const NORMAL_CLOSURE = 1000;
const GOING_AWAY = 1001;
export const NO_CODE = 1005;
export const CONNECTION_LOST = 1006;
const ORDERLY = [NORMAL_CLOSURE, GOING_AWAY, NO_CODE];

/** The connection was lost, or the peer closed it with a code other than 1000 or 1001. */
export class WebSocketCloseException extends SocketException {
  override readonly name: string = 'WebSocketCloseException';
  readonly closeCode: number;
  readonly reason: string;

  constructor({ code, reason }: WebSocketCloseStatus) {
    const why = reason ? `: ${JSON.stringify(reason)}` : '';
    super(
      code === CONNECTION_LOST ? 'The WebSocket was cut off.' : `The WebSocket was closed with code ${code}${why}.`,
    );
    this.closeCode = code;
    this.reason = reason;
  }
}

/** What fails the reads after the last message, if this is no orderly end. */
export function failureOf(status: WebSocketCloseStatus): Error | undefined {
  return ORDERLY.includes(status.code) ? undefined : new WebSocketCloseException(status);
}

/** Makes bytes of a message of either kind. */
export type MessageDecoder = (data: string | ArrayBuffer | Uint8Array) => Uint8Array;

/** One connection, through either of the platform's two interfaces. */
export interface Link {
  /** Gives the subprotocol. */
  readonly opened: Promise<string>;
  /** Never rejects. */
  readonly closed: Promise<WebSocketCloseStatus>;
  /** Bytes of finished sends that have not reached the network. */
  readonly buffered: number;
  read(handler: ReadHandler): void;
  /** Drops all input from now on, so that the peer's close can get through. */
  drain(): void;
  /** Resolves when there is room for more, and rejects if the connection is closing. */
  send(data: string | Uint8Array): Promise<void>;
  /** Starts the closing handshake, behind what was sent. */
  close(status: WebSocketCloseStatus): void;
  /** Lets go of the connection as fast as the platform allows. */
  terminate(): void;
}
