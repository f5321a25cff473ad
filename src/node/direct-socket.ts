import { type OnReadOpts, Socket, type SocketConstructorOpts } from 'node:net';
import { Duplex } from 'node:stream';
import { CHUNK_SIZE } from '../buffer/bytes.js';
import { IS_NODE } from './runtime.js';

/** One for all sockets, since each read is dealt with before the next begins. */
let memory: Uint8Array | undefined;

const STREAM: Duplex = IS_NODE ? Duplex.prototype : Socket.prototype;

/** What `net` keeps on a socket that it has accepted. The server counts the socket for as long as it is open. */
interface Accepted {
  _handle?: object | null;
  _server?: object;
}

export interface ChunkTaker {
  /** Gets each chunk that the stream would give next, and says whether it took it. The chunk lasts for the call. */
  offer(chunk: Uint8Array): boolean;
}

/**
 * A socket that can hand its input straight to a reader. A stream allocates 64 KiB for each read, which takes a quarter
 * of the time of reading lines from it.
 *
 * On Deno and Bun it is an ordinary socket. Bun never fills `onread`'s buffer, and with one Deno's TLS gets no input.
 */
export class DirectSocket extends Socket {
  #taker: ChunkTaker | undefined;

  constructor(options: SocketConstructorOpts) {
    memory ??= new Uint8Array(4 * CHUNK_SIZE);
    const onread: OnReadOpts = { buffer: memory, callback: (count, buffer) => this.#onRead(buffer.subarray(0, count)) };
    super(IS_NODE ? ({ ...options, onread } as SocketConstructorOpts) : options);
  }

  /**
   * Moves the connection of a socket that was accepted paused to one of these, since a server cannot be given `onread`.
   * That takes fields which Node does not document. Where they do nothing, the socket is returned as it is.
   */
  static takeOver(accepted: Socket & Accepted, options: SocketConstructorOpts): Socket {
    if (!IS_NODE) return accepted;
    const { _handle: handle, _server } = accepted;
    const direct: Socket & Accepted = new DirectSocket({ ...options, handle, pauseOnCreate: true } as typeof options);
    if (!handle || direct._handle !== handle) return accepted;
    accepted._handle = null;
    return Object.assign(direct, { _server });
  }

  offerChunksTo(taker: ChunkTaker): void {
    this.#taker = taker;
  }

  // With `onread`, these three would stop and start the reading at once. They are to fill the stream's buffer up to its
  // limit, as on any socket: a write that fails loses the peer's last words unless they have been read ahead.

  override pause(): this {
    return STREAM.pause.call(this) as this;
  }

  override resume(): this {
    return STREAM.resume.call(this) as this;
  }

  override read(size?: number): unknown {
    return STREAM.read.call(this, size);
  }

  /** Returns whether to read on. */
  #onRead(chunk: Uint8Array): boolean {
    return (this.readableLength === 0 && this.#taker?.offer(chunk)) || this.push(Buffer.from(chunk));
  }
}
