import type { Charset } from '../text/charset.js';
import type { Transport } from './transport.js';

/** A symbol, so that no member of a user's transport can be mistaken for a trait. */
export const TRAITS: unique symbol = /* @__PURE__ */ Symbol('traits');

/** What the library's own transports tell the core beyond `Transport`. The core reads each trait when it needs it. */
export interface Traits {
  /** A read into a buffer that is too small for a message drops the rest of the message. */
  readonly truncates?: true;
  /** A failed `write` fails that write alone. Only one write starts at a time, so that it is known which. */
  readonly failsSingly?: true;
  /** `read` never throws, and answers exactly once. It then needs no guard, which would cost each idle socket 360 bytes. */
  readonly answersReadsOnce?: true;
  /** How long a chunk's memory stays valid. Reusing it spares the garbage collector. By default it lasts for ever. */
  readonly chunkLifetime?: 'until-next-read' | 'until-answered' | undefined;
  /** The most bytes in one `write`, for a device so slow that 64 KiB would outlast `closeTimeout`. */
  readonly pieceSize?: number;
  /** Writes are joined but not cut, since other writers of the same file could come between the parts. */
  readonly keepsWritesWhole?: boolean;
  /** `linger` is called even if writing has failed, since the peer may still be at work. */
  readonly alwaysLingers?: true;
  /** Faster replacements for the portable charsets. */
  readonly charsets?: ReadonlyMap<Charset, Charset> | undefined;
  /** As on a file, reads and writes share one position. They wait in one queue, and the input's end is not final. */
  readonly sharesPosition?: true;
  /** Throws if the resource can be neither read nor written yet, such as a socket that is not connected. */
  checkReady?(): void;
  /** Throws if the output is known to be broken, so that no write succeeds merely by being buffered. */
  checkOutput?(): void;
  /**
   * `closeTimeout` has run out in `linger`. Closing goes on once `stop` is called, and fails if that is given an error.
   * Until then, this is called again after each `closeTimeout`. By default closing goes on at once.
   */
  onLingerTimeout?(stop: (error?: Error) => void): void;
}

export interface InternalTransport extends Transport {
  readonly [TRAITS]?: Traits;
}

const NO_TRAITS: Traits = {};

export function traitsOf(transport: InternalTransport): Traits {
  return transport[TRAITS] ?? NO_TRAITS;
}
