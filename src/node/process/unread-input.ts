import { closeSync } from 'node:fs';
import type { Writable } from 'node:stream';
import { descriptorOf } from '../descriptor.js';
import { Libc } from '../native.js';

const libc = /* @__PURE__ */ new Libc("measure a child's input", ['linux']);
const fcntl =
  /* @__PURE__ */ libc.declare<[fd: number, command: number, type: 'int', least: number]>('int fcntl(int, int, ...)');
const ioctl = /* @__PURE__ */ libc.declare<[fd: number, request: number, type: 'void *', result: Int32Array]>(
  'int ioctl(int, unsigned long, ...)',
);

const F_DUPFD_CLOEXEC = 1030;
const SIOCOUTQ = 0x5411;

/** Remembered, since each search for a missing koffi blocks on the disk. */
let canMeasure: boolean | undefined;

/** Tells whether a child has read all its input, which on Linux is a Unix domain socket. */
export class UnreadInput {
  /** A second descriptor, since Node closes its own as soon as it has ended the input. */
  #fd: number | undefined;

  /** Call it before the input is ended. Without koffi, and on other systems, `size` is always 0. */
  constructor(stdin: Writable) {
    if (!(canMeasure ??= !libc.whyUnavailable())) return;
    try {
      this.#fd = fcntl(descriptorOf(stdin), F_DUPFD_CLOEXEC, 'int', 0);
    } catch {
      // Closing then goes by the child's output alone.
    }
  }

  /** The memory that the unread input takes, which is more than its bytes, and falls as whole writes are read. */
  get size(): number {
    const result = new Int32Array(1);
    try {
      if (this.#fd !== undefined) ioctl(this.#fd, SIOCOUTQ, 'void *', result);
    } catch {
      // A sandbox may refuse to tell.
    }
    return result[0];
  }

  close(): void {
    if (this.#fd !== undefined) closeSync(this.#fd);
    this.#fd = undefined;
  }
}
