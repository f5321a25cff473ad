import type { FileHandle } from 'node:fs/promises';
import { fileError } from '../errno.js';

/** The system calls on an open file, with errors that name it. A position of `null` is the descriptor's own. */
export class OpenFile {
  readonly handle: FileHandle;
  /** What errors call the file. */
  readonly name: string;

  constructor(handle: FileHandle, name: string) {
    this.handle = handle;
    this.name = name;
  }

  /** Returns the part of `buffer` that it has filled, which is empty at the end. */
  read(buffer: Uint8Array, position: number | null): Promise<Uint8Array> {
    return this.call('read', async () => {
      const { bytesRead } = await this.handle.read(buffer, 0, buffer.length, position);
      return buffer.subarray(0, bytesRead);
    });
  }

  write(bytes: Uint8Array, position: number | null): Promise<void> {
    return this.call('write to', async () => {
      for (let done = 0; done < bytes.length;) {
        const at = position === null ? null : position + done;
        done += (await this.handle.write(bytes, done, bytes.length - done, at)).bytesWritten;
      }
    });
  }

  size(): Promise<number> {
    return this.call('find the size of', async () => (await this.handle.stat()).size);
  }

  async call<T>(action: string, call: () => Promise<T>): Promise<T> {
    try {
      return await call();
    } catch (cause) {
      throw fileError(cause, `${action} ${this.name}`);
    }
  }
}
