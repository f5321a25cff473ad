import { constants } from 'node:fs';
import type { Socket } from 'node:net';
import { setTimeout } from 'node:timers/promises';
import { CHUNK_SIZE } from '../../buffer/bytes.js';
import { backOff } from '../../operation/back-off.js';
import { type CompletionHandler, settle } from '../../operation/completion-handler.js';
import { type InternalTransport, TRAITS } from '../../transport/traits.js';
import { NODE_CHARSETS } from '../fast-charsets.js';
import { StreamTransport } from '../stream-transport.js';
import type { OpenFile } from './open-file.js';
import type { Access } from './open-options.js';

// A system call that waits for a FIFO or a terminal holds one of Node's four pool threads, and nothing can cancel it.
// So everything is opened without blocking, which makes no difference to a regular file.

export const WITHOUT_BLOCKING: number = constants.O_NONBLOCK | constants.O_NOCTTY;

/** The longest pause, in milliseconds, between tries of a call that would have blocked. */
const MAX_PAUSE = 32;

/** A pipe makes room a page at a time, and a terminal at 9600 baud sends this much within the default `closeTimeout`. */
const PIECE_SIZE = 4096;

/** Moves the bytes of a FIFO or a device. Node can wait only for the input of a FIFO, so all else is tried until it works. */
export function specialTransport(
  file: OpenFile,
  { canRead, canWrite }: Access,
  fifo: Socket | undefined,
): InternalTransport {
  const closing = new AbortController();
  const stream = fifo && new StreamTransport();
  stream?.attach({ readable: fifo }, file.name, undefined);

  const whenReady = <T>(action: string, call: () => Promise<T>): Promise<T> =>
    file.call(action, () => retry('EAGAIN', call, closing.signal));
  const read = async (): Promise<Uint8Array | null> => {
    const buffer = Buffer.allocUnsafeSlow(CHUNK_SIZE);
    const { bytesRead } = await whenReady('read', () => file.handle.read(buffer, 0, buffer.length));
    return bytesRead > 0 ? buffer.subarray(0, bytesRead) : null;
  };
  const write = async (bytes: Uint8Array): Promise<void> => {
    for (let done = 0; done < bytes.length;) {
      done += (await whenReady('write to', () => file.handle.write(bytes, done))).bytesWritten;
    }
  };
  const close = (handler: CompletionHandler<void>): void => settle(file.close(), handler);
  return {
    [TRAITS]: { charsets: NODE_CHARSETS, pieceSize: PIECE_SIZE, chunkLifetime: stream ? undefined : 'until-next-read' },
    read: stream?.read!.bind(stream) ?? (canRead ? (handler) => settle(read(), handler) : undefined),
    write: canWrite ? (bytes, handler) => settle(write(bytes), handler) : undefined,
    close(handler) {
      closing.abort();
      if (stream) stream.close({ completed: () => close(handler), failed: () => close(handler) });
      else close(handler);
    },
  };
}

/** Tries `call` again for as long as it fails with `code`. */
export async function retry<T>(code: string, call: () => Promise<T>, signal: AbortSignal): Promise<T> {
  for (let retries = 0; ; retries++) {
    try {
      return await call();
    } catch (error) {
      if ((error as NodeJS.ErrnoException).code !== code) throw error;
    }
    await setTimeout(backOff(retries, 1, MAX_PAUSE), undefined, { signal });
  }
}
