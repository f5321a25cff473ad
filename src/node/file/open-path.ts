import { type BigIntStats, closeSync, constants } from 'node:fs';
import { open, stat } from 'node:fs/promises';
import { Socket } from 'node:net';
import { resolve } from 'node:path';
import { DescriptorHandle, type Handle, openDescriptor, statDescriptor } from './handle.js';
import { shorten } from './mapping.js';
import { FILES, OpenFile } from './open-file.js';
import { type Access, type FileOptions, flagsOf } from './open-options.js';
import { retry, WITHOUT_BLOCKING } from './special-file.js';

interface Descriptors {
  readonly handle: Handle;
  /** The input of a FIFO. It has a descriptor of its own, since a stream closes the one that it is given. */
  readonly fifo?: Socket;
  /** Set if they are known already. */
  readonly stats?: BigIntStats;
}

export interface Opened {
  readonly file: OpenFile;
  readonly stats: BigIntStats;
  readonly fifo: Socket | undefined;
}

const READING = constants.O_RDONLY | WITHOUT_BLOCKING;

/**
 * Opens a path, waits for the channels that are closing the same file, and empties it if the options say so.
 * If it rejects, nothing is left open.
 */
export async function openPath(
  path: string | URL,
  name: string,
  access: Access,
  options: FileOptions,
  signal: AbortSignal,
): Promise<Opened> {
  const absolute = access.appends && typeof path === 'string' ? resolve(path) : path;
  const flags = flagsOf(access, options) | WITHOUT_BLOCKING;
  const opened = await (access.canWrite ? openToWrite(path, flags, access, signal) : openToRead(path));
  const { handle, fifo } = opened;
  try {
    let stats = opened.stats ?? (await handle.stat({ bigint: true }));
    const file = new OpenFile(handle, name, stats, access.appends ? absolute : undefined);
    const handover = FILES.whenFree(file.identity);
    if (handover) stats = await handover.then(() => handle.stat({ bigint: true }));
    // By now another channel may be writing what is to replace the work of this one.
    signal.throwIfAborted();
    if (options.truncate && access.canWrite && stats.isFile())
      await FILES.inTurn(file.identity, () => shorten(file, 0));
    return { file, stats, fifo };
  } catch (error) {
    fifo?.destroy();
    await handle.close();
    throw error;
  }
}

/** Unlike opening for writing, this does not look at the path first, which matters to a program that reads many small files. */
async function openToRead(path: string | URL): Promise<Descriptors> {
  const fd = await openDescriptor(path, READING);
  const stats = await statDescriptor(fd).catch(async (error: unknown) => {
    await new DescriptorHandle(fd).close();
    throw error;
  });
  return isFifo(stats) ? openFifo(fd, path, READING) : { handle: new DescriptorHandle(fd), stats };
}

/** Opening a FIFO only for writing waits for a reader, as it does everywhere. */
async function openToWrite(
  path: string | URL,
  flags: number,
  access: Access,
  signal: AbortSignal,
): Promise<Descriptors> {
  // On Windows, looking at a pipe connects to it.
  const stats = process.platform === 'win32' ? undefined : await stat(path).catch(() => undefined);
  if (!stats?.isFIFO()) return { handle: await open(path, flags) };
  if (!access.canRead) return { handle: await retry('ENXIO', () => open(path, flags), signal) };
  return openFifo(await openDescriptor(path, READING), path, flags);
}

/** The stream gets `fd`, which was opened first: Linux tells of the end only to those who were there before the writer left. */
async function openFifo(fd: number, path: string | URL, flags: number): Promise<Descriptors> {
  let handle: Handle | undefined;
  try {
    handle = await open(path, flags);
    return { handle, fifo: new Socket({ fd, readable: true, writable: false }) };
  } catch (error) {
    closeSync(fd);
    await handle?.close();
    throw error;
  }
}

/** A pipe of Windows cannot be opened twice, so it is read like a device. */
function isFifo(stats: BigIntStats): boolean {
  return stats.isFIFO() && process.platform !== 'win32';
}
