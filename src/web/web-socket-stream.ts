import { noop } from 'rxjs';
import { PrefetchBuffer } from '../transport/prefetch-buffer.js';
import type { ReadHandler } from '../transport/push-buffer.js';
import {
  CONNECTION_LOST,
  failureOf,
  type Link,
  type MessageDecoder,
  NO_CODE,
  type WebSocketCloseStatus,
} from './web-socket-link.js';

interface CloseInfo {
  readonly closeCode?: number | null;
  readonly reason?: string;
}

/** What is used of a `WebSocketStream`, which TypeScript has no type for. */
export interface WebSocketStreamLike {
  readonly opened: Promise<{
    readonly readable: ReadableStream<string | ArrayBuffer | Uint8Array>;
    readonly writable: WritableStream<string | Uint8Array>;
    readonly protocol: string;
  }>;
  /** Rejects, with an error that has the same members, unless the closing handshake was completed. */
  readonly closed: Promise<CloseInfo>;
  close(info?: CloseInfo): void;
}

/** A WebSocketStream, which has backpressure both ways. */
export class StreamLink implements Link {
  readonly opened: Promise<string>;
  readonly closed: Promise<WebSocketCloseStatus>;
  /** A send ends only when the network has the message. */
  readonly buffered = 0;
  cause: Error | undefined;
  readonly #socket: WebSocketStreamLike;
  #input!: PrefetchBuffer;
  #writer!: WritableStreamDefaultWriter<string | Uint8Array>;

  constructor(socket: WebSocketStreamLike, decode: MessageDecoder) {
    this.#socket = socket;
    this.closed = socket.closed.then(
      (info) => statusOf(info, NO_CODE),
      (error: CloseInfo & Error) => {
        this.cause = error;
        return statusOf(error, CONNECTION_LOST);
      },
    );
    this.opened = socket.opened.then(({ readable, writable, protocol }) => {
      const reader = readable.getReader();
      this.#writer = writable.getWriter();
      this.#input = new PrefetchBuffer(async () => {
        const result = await reader.read().catch(noop);
        if (result && !result.done) return decode(result.value);
        const failure = failureOf(await this.closed, this.cause);
        if (failure) throw failure;
        return null;
      });

      return protocol;
    });
  }

  read(handler: ReadHandler): void {
    this.#input.read(handler);
  }

  drain(): void {
    this.#input.drain();
  }

  send(data: string | Uint8Array): Promise<void> {
    return this.#writer.write(data).catch(async (error: Error | undefined) => {
      // That one refuses the data, and leaves the connection open.
      if (error?.name !== 'TypeError') await this.closed;
      throw error;
    });
  }

  close({ code, reason }: WebSocketCloseStatus): void {
    this.#socket.close({ closeCode: code, reason });
  }

  terminate(): void {
    this.#socket.close();
  }
}

function statusOf(info: CloseInfo | undefined, defaultCode: number): WebSocketCloseStatus {
  return { code: info?.closeCode ?? defaultCode, reason: info?.reason ?? '' };
}
