import { messageOf } from '../errors/exception.js';
import { SocketException } from '../errors/network.js';
import type { ReadHandler } from '../transport/push-buffer.js';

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

  constructor(status: WebSocketCloseStatus, options?: ErrorOptions) {
    super(`The WebSocket was ${describeEnd(status, options?.cause)}.`, options);
    this.closeCode = status.code;
    this.reason = status.reason;
  }
}

export function describeEnd({ code, reason }: WebSocketCloseStatus, cause: unknown): string {
  const why = reason ? `: ${JSON.stringify(reason)}` : '';
  const detail = cause && messageOf(cause) ? ` (${messageOf(cause)})` : '';
  return `${code === CONNECTION_LOST ? 'cut off' : `closed with code ${code}${why}`}${detail}`;
}

/** What fails the reads after the last message, if this is no orderly end. */
export function failureOf(status: WebSocketCloseStatus, cause: Error | undefined): Error | undefined {
  return ORDERLY.includes(status.code) ? undefined : new WebSocketCloseException(status, cause && { cause });
}

/** Makes bytes of a message of either kind. */
export type MessageDecoder = (data: string | ArrayBuffer | Uint8Array) => Uint8Array;

/** One connection, through either of the platform's two interfaces. */
export interface Link {
  /** Gives the subprotocol. */
  readonly opened: Promise<string>;
  /** Never rejects. */
  readonly closed: Promise<WebSocketCloseStatus>;
  /** The platform's error, if it gave one. */
  readonly cause: Error | undefined;
  /** Bytes of finished sends that have not reached the network. */
  readonly buffered: number;
  read(handler: ReadHandler): void;
  /** Drops all input from now on, so that the peer's close can get through. */
  drain(): void;
  /** From now on, calls `onProgress` whenever more of what was sent is seen to have gone out. */
  watch?(onProgress: () => void): void;
  /** Resolves when there is room for more. If the connection is closing, it rejects once `closed` can say why. */
  send(data: string | Uint8Array): Promise<void>;
  /** Starts the closing handshake, behind what was sent. */
  close(status: WebSocketCloseStatus): void;
  /** Lets go of the connection as fast as the platform allows. */
  terminate(): void;
}
