import * as fs from 'node:fs';
import { noop } from 'rxjs';

/** What is used of a `FileHandle`. */
export interface Handle {
  /** -1 from the moment of closing. */
  readonly fd: number;
  read(buffer: Uint8Array, offset: number, length: number, position?: number | null): Promise<{ bytesRead: number }>;
  write(
    bytes: Uint8Array,
    offset: number,
    length?: number,
    position?: number | null,
  ): Promise<{ bytesWritten: number }>;
  stat(options: { bigint: true }): Promise<fs.BigIntStats>;
  truncate(size: number): Promise<void>;
  sync(): Promise<void>;
  datasync(): Promise<void>;
  close(): Promise<void>;
}

type Callback<T> = (error: Error | null, result?: T) => void;

/** As Node does for a `FileHandle`, this closes the descriptors of channels that were dropped while open. */
let forgotten: FinalizationRegistry<number> | undefined;

/**
 * A `Handle` of a descriptor. Node cannot make a `FileHandle` of one, nor take one out of a `FileHandle`, so with those
 * a path would have to be looked at before it is opened, in case it is a FIFO whose descriptor a stream must have.
 */
export class DescriptorHandle implements Handle {
  #fd: number;
  /** Closing waits for these, or one of them could reach the next file that is given this descriptor. */
  readonly #calls = new Set<Promise<unknown>>();

  constructor(fd: number) {
    this.#fd = fd;
    (forgotten ??= new FinalizationRegistry((leaked) => fs.close(leaked, noop))).register(this, fd, this);
  }

  get fd(): number {
    return this.#fd;
  }

  async read(buffer: Uint8Array, offset: number, length: number, at: number | null = null): ReturnType<Handle['read']> {
    return { bytesRead: await this.#call<number>((fd, done) => fs.read(fd, buffer, offset, length, at, done)) };
  }

  async write(bytes: Uint8Array, offset: number, length?: number, at?: number | null): ReturnType<Handle['write']> {
    return { bytesWritten: await this.#call<number>((fd, done) => fs.write(fd, bytes, offset, length, at, done)) };
  }

  stat(options: { bigint: true }): Promise<fs.BigIntStats> {
    return this.#call((fd, done) => fs.fstat(fd, options, done));
  }

  truncate(size: number): Promise<void> {
    return this.#call((fd, done) => fs.ftruncate(fd, size, done));
  }

  sync(): Promise<void> {
    return this.#call((fd, done) => fs.fsync(fd, done));
  }

  datasync(): Promise<void> {
    return this.#call((fd, done) => fs.fdatasync(fd, done));
  }

  async close(): Promise<void> {
    const fd = this.#fd;
    if (fd < 0) return;
    this.#fd = -1;
    forgotten!.unregister(this);
    if (this.#calls.size > 0) await Promise.allSettled(this.#calls);
    await promised<void>((done) => fs.close(fd, done));
  }

  async #call<T>(start: (fd: number, done: Callback<T>) => void): Promise<T> {
    if (this.#fd < 0) throw Object.assign(new Error('The file is closed.'), { code: 'EBADF' });
    const call = promised<T>((done) => start(this.#fd, done));
    this.#calls.add(call);
    try {
      return await call;
    } finally {
      this.#calls.delete(call);
    }
  }
}

export function openDescriptor(path: string | URL, flags: number): Promise<number> {
  return promised((done) => fs.open(path, flags, done));
}

export function statDescriptor(fd: number): Promise<fs.BigIntStats> {
  return promised((done) => fs.fstat(fd, { bigint: true }, done));
}

function promised<T>(start: (done: Callback<T>) => void): Promise<T> {
  return new Promise((resolve, reject) => start((error, result) => (error ? reject(error) : resolve(result!))));
}
