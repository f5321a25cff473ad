import { LF } from '../text/line-breaks.js';

/** The most times that `closeTimeout` starts again for a peer whose only sign of work is that it goes on sending. */
const MAX_EXTENSIONS = 10;

/** The bytes that the slowest peer is taken to read in one `closeTimeout`. */
export const SLOWEST_PEER = 16_384;

/**
 * Estimates how many times `closeTimeout` a very slow child might need for its input. A child may work for long on each
 * short line, or each name that ends in NUL. The first `closeTimeout` is for the first of those, so one request earns no more.
 */
export class ChildWorkload {
  #bytes = 0;
  #records = 0;

  get timeouts(): number {
    return Math.max(this.#records - 1, this.#bytes / SLOWEST_PEER);
  }

  add(bytes: Uint8Array): void {
    this.#bytes += bytes.length;
    if (this.timeouts >= MAX_EXTENSIONS) return;
    for (const byte of bytes) if (byte === LF || byte === 0) this.#records++;
  }
}

/**
 * Decides, each time that `closeTimeout` runs out, whether a peer is still working through what was written to it.
 *
 * Fewer unread bytes prove that it is. Its answers only suggest so, since a peer that has taken everything may send for
 * ever. So answers earn a limited number of extensions, and a short request earns none.
 */
export class SlowPeer {
  #extensions: number;
  #received: number;
  #unread: number | undefined;

  /**
   * @param workload How many times `closeTimeout` a very slow peer might need for what was written.
   * @param received How many bytes it has sent so far.
   * @param unread How many bytes it has yet to take, if that is known.
   */
  constructor(workload: number, received: number, unread?: number) {
    this.#extensions = Math.min(Math.floor(workload), MAX_EXTENSIONS);
    this.#received = received;
    this.#unread = unread;
  }

  /**
   * @param unread 0 where the system does not tell.
   * @param receivedAtTimeout What the next call compares with, so that it covers a whole `closeTimeout` however late this one is.
   */
  isAtWork(received: number, unread: number, receivedAtTimeout = received): boolean {
    // The first count has nothing to be compared with, so a second is needed.
    const hasRead = this.#unread === undefined ? unread > 0 : unread < this.#unread;
    const hasAnswered = received > this.#received;
    this.#unread = unread;
    this.#received = receivedAtTimeout;
    return hasRead || (hasAnswered && this.#extensions-- > 0);
  }
}
