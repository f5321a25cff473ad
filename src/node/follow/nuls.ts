import { CHUNK_SIZE } from '../../buffer/bytes.js';
import type { OpenFile } from '../file/open-file.js';

// A part of a file that has a size but no content yet reads as NULs. These functions find the edges of such parts.

const NULS = /* @__PURE__ */ new Uint8Array(CHUNK_SIZE);

/** How many bytes are left without the NULs at the end. */
export function lengthWithoutNuls(bytes: Uint8Array): number {
  let length = bytes.length;
  while (length > 0 && bytes[length - 1] === 0) length--;
  return length;
}

/** Where the run of NULs at `from` ends, and whether the file ends there too. */
export async function endOfNuls(
  file: OpenFile,
  from: number,
  signal: AbortSignal,
): Promise<{ offset: number; isEnd: boolean }> {
  const buffer = new Uint8Array(CHUNK_SIZE);
  for (let offset = from; ;) {
    signal.throwIfAborted();
    const bytes = await file.read(buffer, offset);
    if (bytes.length === 0) return { offset, isEnd: true };
    if (!isAllNuls(bytes)) return { offset: offset + bytes.findIndex((byte) => byte !== 0), isEnd: false };
    offset += bytes.length;
  }
}

/** The size of the file without the NULs at its end. */
export async function sizeWithoutNuls(file: OpenFile, signal: AbortSignal): Promise<number> {
  const buffer = new Uint8Array(CHUNK_SIZE);
  for (let end = await file.size(); end > 0; end -= CHUNK_SIZE) {
    signal.throwIfAborted();
    const start = Math.max(0, end - CHUNK_SIZE);
    const bytes = await file.read(buffer.subarray(0, end - start), start);
    if (!isAllNuls(bytes)) return start + lengthWithoutNuls(bytes);
  }
  return 0;
}

function isAllNuls(bytes: Uint8Array): boolean {
  return Buffer.compare(bytes, NULS.subarray(0, bytes.length)) === 0;
}
