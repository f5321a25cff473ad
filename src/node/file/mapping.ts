import { noop } from 'rxjs';
import { IOException } from '../../errors/io.js';
import { Handover } from '../handover.js';
import { Libc } from '../native.js';
import type { OpenFile } from './open-file.js';

// Touching a page that is unmapped, write-protected or past the end of its file kills the process. So every page is
// writable, stays mapped until its buffers have been collected, and leaves the file before the file is cut short.

const libc = /* @__PURE__ */ new Libc('map a file', ['linux', 'darwin']);
type Range = [address: bigint, length: number];
const getpagesize = /* @__PURE__ */ libc.declare<[]>('int getpagesize()');
const mmap = /* @__PURE__ */ libc.declare<
  [...Range, protection: number, flags: number, fd: number, offset: number],
  number | bigint
>('intptr_t mmap(uintptr_t, size_t, int, int, int, int64_t)');
const munmap = /* @__PURE__ */ libc.declare<Range>('int munmap(uintptr_t, size_t)');
const madvise = /* @__PURE__ */ libc.declare<[...Range, advice: number]>('int madvise(uintptr_t, size_t, int)');
const mincore = /* @__PURE__ */ libc.declare<[...Range, pages: Uint8Array]>('int mincore(uintptr_t, size_t, void *)');
const MSYNC = 'int msync(uintptr_t, size_t, int)';
const msync = /* @__PURE__ */ libc.declare<[...Range, flags: number]>(MSYNC);
const msyncLater = /* @__PURE__ */ libc.declareAsync<[...Range, flags: number]>(MSYNC);
const fallocate = /* @__PURE__ */ libc.declareAsync<[fd: number, mode: 0, offset: number, length: number]>(
  'int fallocate(int, int, int64_t, int64_t)',
);

const PROT_READ_WRITE = 3;
const MAP_SHARED = 1;
const MAP_PRIVATE = 2;
const MAP_FIXED = 0x10;
const MADV_WILLNEED = 3;
const { MAP_ANON, MS_SYNC } =
  process.platform === 'linux' ? { MAP_ANON: 0x20, MS_SYNC: 4 } : { MAP_ANON: 0x1000, MS_SYNC: 0x10 };

/** Linux allows a process 65,530 ranges by default, and V8 dies when it is refused one. A map that was cut takes two. */
const MAX_MAPPINGS = 24_000;

/** By file. */
const mappings = new Map<string, Set<Mapping>>();
let mappingCount = 0;
let collector: FinalizationRegistry<() => void> | undefined;
/** By file: the changes of size or maps that have been asked for. */
const changes = /* @__PURE__ */ new Handover<string>();

export function checkMappable(): void {
  libc.check();
}

/** Keeps the channels of one file from truncating it while another has measured it and is about to map it. */
export function inTurn<T>(file: OpenFile, change: () => Promise<T>): Promise<T> {
  return changes.inTurn(file.identity, change);
}

/** Truncates a file without harm to the buffers that map it, through whichever channel. */
export function shorten(file: OpenFile, size: number): Promise<void> {
  return inTurn(file, () =>
    file.call('truncate', () => {
      for (const mapping of mappings.get(file.identity) ?? []) mapping.leaveFileFrom(size);
      return file.truncate(size);
    }),
  );
}

/** Sets disk space aside where the file system can, since a full disk would kill the process at a write to a hole. */
export async function reserve(file: OpenFile, position: number, size: number): Promise<void> {
  if (process.platform !== 'linux' || size === 0) return;
  const reserving = fallocate(file.handle.fd, 0, position, size);
  // Node does not know of this call, and must not give the descriptor's number to another file before it has returned.
  const wait = (): Promise<void> => reserving.catch(noop);
  file.beforeClose.add(wait);
  try {
    await reserving;
  } catch (error) {
    if ((error as NodeJS.ErrnoException).code !== 'ENOTSUP') throw error;
  } finally {
    file.beforeClose.delete(wait);
  }
}

/** Whole pages of a file in memory. It must not refer to its bytes, or they would never be collected. */
export class Mapping {
  readonly #address: bigint;
  /** Where in the file the first page is. */
  readonly #start: number;
  /** How many bytes still come from the file. */
  #length: number;
  /** V8 collects by the memory that it knows of. Without this weight, small maps would pile up to the limit unnoticed. */
  readonly ballast = new ArrayBuffer(8192);

  private constructor(address: bigint, start: number, length: number) {
    this.#address = address;
    this.#start = start;
    this.#length = length;
  }

  /** The region must not be empty, and must lie within the file. Only writes to a shared mapping reach the file. */
  static open(file: OpenFile, position: number, size: number, isShared: boolean): [Mapping, Uint8Array] {
    if (mappingCount >= MAX_MAPPINGS) {
      throw new IOException(
        `Cannot map ${file.name}: ${MAX_MAPPINGS} maps have yet to be garbage collected. Map fewer, larger regions.`,
      );
    }
    const { identity } = file;
    const start = position - (position % getpagesize());
    const length = position + size - start;
    const flags = isShared ? MAP_SHARED : MAP_PRIVATE;
    const address = BigInt(mmap(0n, length, PROT_READ_WRITE, flags, file.handle.fd, start));
    const memory = libc.view(address, length);
    const mapping = new Mapping(address, start, length);
    (collector ??= new FinalizationRegistry((unmap) => unmap())).register(memory, mapping.#enlist(identity));
    return [mapping, new Uint8Array(memory, position - start, size)];
  }

  /** Lays pages of zeros over those that a file of `size` bytes does not have. */
  leaveFileFrom(size: number): void {
    const kept = Math.max(Math.ceil(size / getpagesize()) * getpagesize() - this.#start, 0);
    if (kept >= this.#length) return;
    mmap(this.#address + BigInt(kept), this.#length - kept, PROT_READ_WRITE, MAP_PRIVATE | MAP_ANON | MAP_FIXED, -1, 0);
    this.#length = kept;
  }

  force(part: Uint8Array): void {
    msync(...this.#pagesOf(part), MS_SYNC);
  }

  forceLater(part: Uint8Array): Promise<void> {
    // `part` is held to the end, so that its pages are not unmapped meanwhile.
    return msyncLater(...this.#pagesOf(part), MS_SYNC).finally(() => part);
  }

  load(part: Uint8Array): void {
    madvise(...this.#pagesOf(part), MADV_WILLNEED);
  }

  isLoaded(part: Uint8Array): boolean {
    const [address, length] = this.#pagesOf(part);
    const pages = new Uint8Array(Math.ceil(length / getpagesize()));
    mincore(address, length, pages);
    return pages.every((state) => state & 1);
  }

  #pagesOf({ byteOffset, length }: Uint8Array): Range {
    const slack = byteOffset % getpagesize();
    return [this.#address + BigInt(byteOffset - slack), length + slack];
  }

  /** Returns the function that unmaps. */
  #enlist(identity: string): () => void {
    const length = this.#length;
    const ofFile = mappings.get(identity) ?? new Set();
    mappings.set(identity, ofFile.add(this));
    mappingCount++;
    return () => {
      ofFile.delete(this);
      if (ofFile.size === 0) mappings.delete(identity);
      mappingCount--;
      munmap(this.#address, length);
    };
  }
}
