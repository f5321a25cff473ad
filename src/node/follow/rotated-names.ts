import type { BigIntStats } from 'node:fs';
import { readdir, stat } from 'node:fs/promises';
import { basename, dirname, join } from 'node:path';

/** A file that may once have had the followed name. */
export interface RotatedName {
  readonly path: string;
  readonly name: string;
  /** The name without the extension of its compression. */
  readonly stem: string;
  /** The extension of its compression, or `''`. */
  readonly compression: string;
  /** Its place in a series such as `app.log.1`, `app.log.2`. */
  readonly counter: number | undefined;
  /** False for a name such as `app.log.old` or `app.log.pos`, which counts only if it proves to be the file looked for. */
  readonly isInSeries: boolean;
  readonly stats: BigIntStats;
}

const COMPRESSION = /\.(gz|bz2|xz|zst|lz4|lzma|lzo|lz|br|zip|7z|Z)$/;
/** A date that starts with its year, or seconds since 1970. Such names sort by age. */
const DATE = /(?<!\d)(20\d\d[-_.]?[01]\d|1\d{9})/;
const COUNTER = /(?<!\d)\d{1,4}(?=\D*$)/;

const STATS_AT_ONCE = 64;

/** The rotated files beside the log at `path`, oldest first. */
export async function listRotated(path: string, pattern: true | RegExp, signal: AbortSignal): Promise<RotatedName[]> {
  const [folder, log] = [dirname(path), basename(path)];
  // Unlike `test`, `search` keeps no state in a global pattern.
  const matches = (name: string): boolean => (pattern === true ? name.startsWith(log) : name.search(pattern) >= 0);
  const names = new Set((await readdir(folder).catch(unlessMissing))?.filter((name) => name !== log && matches(name)));
  const describe = async (name: string): Promise<RotatedName[]> => {
    const stem = name.replace(COMPRESSION, '');
    // While both exist, the compressed one is still being written.
    if (stem !== name && names.has(stem)) return [];
    const stats = await stat(join(folder, name), { bigint: true }).catch(unlessMissing);
    if (!stats?.isFile()) return [];
    const isInSeries = pattern !== true || /\d/.test(stem.slice(log.length));
    const compression = name.slice(stem.length);
    return [{ path: join(folder, name), name, stem, compression, counter: undefined, isInSeries, stats }];
  };
  const files: RotatedName[] = [];
  for (const waiting = [...names]; waiting.length > 0;) {
    signal.throwIfAborted();
    files.push(...(await Promise.all(waiting.splice(-STATS_AT_ONCE).map(describe))).flat());
  }
  const ordered = inOrder(files.filter(({ isInSeries }) => isInSeries));
  for (const other of files.filter(({ isInSeries }) => !isInSeries)) {
    ordered.splice(ordered.filter((file) => byLastWrite(file, other) < 0).length, 0, other);
  }
  return ordered;
}

/** Whether the numbers of two files that follow one another show that one between them is gone. */
export function skipsNumber(older: RotatedName, newer: RotatedName): boolean {
  return older.counter !== undefined && newer.counter !== undefined && Math.abs(older.counter - newer.counter) > 1;
}

/** Names are trusted before times, since a late writer makes an old file look new, and quick rotations share a time. */
function inOrder(files: RotatedName[]): RotatedName[] {
  const collator = new Intl.Collator('en', { numeric: true });
  files.sort((a, b) => collator.compare(a.stem, b.stem));
  if (files.every(({ stem }) => DATE.test(stem))) return files;
  if (new Set(files.map(({ stem }) => stem.replace(COUNTER, ''))).size > 1) return files.sort(byLastWrite);
  const numbered = files.map((file) => ({ ...file, counter: Number(COUNTER.exec(file.stem)?.[0] ?? 0) }));
  // Most tools give the oldest file the highest number, but some count upwards.
  const countsUp = files.slice(1).every((file, i) => isClearlyOlder(files[i], file));
  return countsUp ? numbered : numbered.reverse();
}

function isClearlyOlder(a: RotatedName, b: RotatedName): boolean {
  // Older files are compressed first.
  if (b.compression && !a.compression) return false;
  // A compressed file is born later than its last write, whose time it inherits.
  const start = ({ birthtimeNs: born, mtimeNs }: BigIntStats): bigint => (born > 0n && born < mtimeNs ? born : mtimeNs);
  return a.stats.mtimeNs < b.stats.mtimeNs && start(a.stats) < start(b.stats);
}

function byLastWrite(a: RotatedName, b: RotatedName): number {
  return Number(a.stats.mtimeNs - b.stats.mtimeNs);
}

export function unlessMissing(error: NodeJS.ErrnoException): undefined {
  if (error.code !== 'ENOENT') throw error;
  return undefined;
}
