import { type BigIntStats, constants, readSync } from 'node:fs';
import { open } from 'node:fs/promises';
import { fileError } from '../errno.js';
import { Handover } from '../handover.js';
import type { Handle } from './handle.js';
import { Fingerprint, SAMPLE_SIZE } from './fingerprint.js';

/** The most bytes in one read or write. From 2 GiB on, Node refuses a write, and dies of a read. */
export const LARGEST_CALL = 2 ** 30;

/** The files that are being closed, or emptied by an opening, by identity. */
export const FILES = /* @__PURE__ */ new Handover<string>();

/** The system calls on an open file, with errors that name it. A position of `null` is the descriptor's own. */
export class OpenFile {
  readonly handle: Handle;
  /** What errors call the file. */
  readonly name: string;
  /** What must still be done with the descriptor when it is closed. The last to be added goes first. */
  readonly beforeClose = new Set<() => unknown>();
  /** Kept up by whoever reads the file in order. */
  readonly fingerprint = new Fingerprint();
  readonly inode: string;
  /** The same for every path and descriptor of one file. */
  readonly identity: string;
  readonly #appendPath: string | URL | undefined;
  #onClosed: (() => void) | undefined;

  /** @param appendPath The file's absolute path, if it was opened for appending. */
  constructor(handle: Handle, name: string, stats: BigIntStats, appendPath?: string | URL) {
    this.#appendPath = appendPath;
    this.handle = handle;
    this.name = name;
    this.inode = String(stats.ino);
    this.identity = identityOf(stats);
  }

  /** Reads what the fingerprint lacks for a reader at `position`. */
  async sample(position: number): Promise<void> {
    const offsets = this.fingerprint.missingAt(position);
    const samples = await Promise.all(offsets.map((offset) => this.read(new Uint8Array(SAMPLE_SIZE), offset)));
    samples.forEach((bytes, index) => this.fingerprint.note(bytes, offsets[index]));
  }

  sampleSync(position: number): void {
    for (const offset of this.fingerprint.missingAt(position)) {
      const bytes = new Uint8Array(SAMPLE_SIZE);
      const count = this.callSync('read', () => readSync(this.handle.fd, bytes, 0, SAMPLE_SIZE, offset));
      this.fingerprint.note(bytes.subarray(0, count), offset);
    }
  }

  /** Returns the part of `buffer` that one call has filled, which is empty at the end. */
  read(buffer: Uint8Array, position: number | null): Promise<Uint8Array> {
    return this.call('read', async () => {
      const { bytesRead } = await this.handle.read(buffer, 0, buffer.length, position);
      return buffer.subarray(0, bytesRead);
    });
  }

  write(bytes: Uint8Array, position: number | null): Promise<void> {
    return this.call('write to', async () => {
      for (let done = 0; done < bytes.length;) {
        const piece = bytes.subarray(done, done + LARGEST_CALL);
        const at = position === null ? null : position + done;
        done += (await this.handle.write(piece, 0, piece.length, at)).bytesWritten;
      }
      this.fingerprint.forget();
    });
  }

  size(): Promise<number> {
    return this.call('find the size of', async () => Number((await this.handle.stat({ bigint: true })).size));
  }

  /** Windows does not let a descriptor that appends change the size, so there the file is opened a second time. */
  async truncate(size: number): Promise<void> {
    try {
      await this.handle.truncate(size);
    } catch (error) {
      if (!this.#appendPath || !isNotPermitted(error)) throw error;
      const second = await open(this.#appendPath, constants.O_WRONLY | constants.O_NONBLOCK);
      try {
        // After a rotation, the path leads to another file.
        if (identityOf(await second.stat({ bigint: true })) !== this.identity) throw error;
        await second.truncate(size);
      } finally {
        await second.close();
      }
    }
  }

  /** Windows refuses this for a descriptor that only reads, which has nothing to store. */
  force(metaData: boolean, canWrite: boolean): Promise<void> {
    return this.call('sync', async () => {
      try {
        await (metaData ? this.handle.sync() : this.handle.datasync());
      } catch (error) {
        if (canWrite || !isNotPermitted(error)) throw error;
      }
    });
  }

  /** Makes those who open this file wait until `close` has finished. */
  announceClose(): void {
    if (!this.#onClosed) FILES.note(this.identity, new Promise<void>((resolve) => (this.#onClosed = resolve)));
  }

  async close(): Promise<void> {
    const last = [...this.beforeClose].pop();
    if (!last) return this.call('close', () => this.handle.close()).finally(this.#onClosed);
    this.beforeClose.delete(last);
    try {
      await last();
    } finally {
      await this.close();
    }
  }

  callSync<T>(action: string, call: () => T): T {
    try {
      return call();
    } catch (cause) {
      throw fileError(cause, `${action} ${this.name}`);
    }
  }

  async call<T>(action: string, call: () => Promise<T>): Promise<T> {
    try {
      return await call();
    } catch (cause) {
      throw fileError(cause, `${action} ${this.name}`);
    }
  }
}

function isNotPermitted(error: unknown): boolean {
  return (error as NodeJS.ErrnoException).code === 'EPERM';
}

export function identityOf({ dev, ino }: BigIntStats): string {
  return `${dev}:${ino}`;
}
