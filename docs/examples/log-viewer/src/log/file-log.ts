import { type ByteChannel, type ChannelOptions, withChannel } from 'rx-channels';
import { blobChannel, gunzip } from 'rx-channels/web';
import {
  catchError,
  defer,
  EMPTY,
  lastValueFrom,
  map,
  type Observable,
  of,
  startWith,
  switchMap,
  takeWhile,
  toArray,
} from 'rxjs';
import { guessEncoding, loadCharset } from './encoding';
import type { Page } from './page';
import { LOG_TEXT, readLines$, readRuns$ } from './read-lines';

/** In characters. In a file too large for `MAX_PAGES` of these, the pages are larger. */
const PAGE_SIZE = 256_000;
const MAX_PAGES = 16_000;
/** How many bytes the encoding and the line ending are guessed from. */
const SAMPLE_SIZE = 65_536;
const [LF, CR] = [0x0a, 0x0d];
/** A browser has room for about 2 GB of Blobs, unless it may put them on disk. */
const MAX_UNPACKED_GB = 1.5;

/** A file, as far as it has been indexed. */
export interface FileLog {
  readonly kind: 'file';
  readonly pages: readonly Page[];
  /** From 0 to 1. */
  readonly progress: number;
  readonly encoding: string;
  /** Whether some of the bytes so far were no text in that encoding. */
  readonly hasBadBytes: boolean;
}

interface Format {
  readonly isGzip: boolean;
  readonly encoding: string;
  readonly options: ChannelOptions;
}

/** Reads a file once, and emits its growing index. No line is kept: each page knows how to read its own again. */
export function fileLog$(file: Blob, encoding?: string): Observable<FileLog> {
  return defer(() => formatOf(file, encoding)).pipe(switchMap((format) => index$(file, format)));
}

async function formatOf(file: Blob, chosenEncoding: string | undefined): Promise<Format> {
  const head = await sampleOf(blobChannel(file.slice(0, SAMPLE_SIZE)));
  const isGzip = head[0] === 0x1f && head[1] === 0x8b;
  const sample = isGzip ? await sampleOf(gunzip(blobChannel(file))) : head;
  const encoding = chosenEncoding ?? guessEncoding(sample);
  const lineEnding = await guessLineEnding(sample, file, isGzip);
  return { isGzip, encoding, options: { ...LOG_TEXT, lineEnding, charset: await loadCharset(encoding) } };
}

/** A lone CR usually redraws its line. But some devices end their lines with it, and write no LF at all. */
async function guessLineEnding(sample: Uint8Array, file: Blob, isGzip: boolean): Promise<ChannelOptions['lineEnding']> {
  if (sample.includes(LF) || !sample.includes(CR)) return 'lf';
  // The sample may be one long progress bar, with ordinary lines after it. In gzip, the end cannot be looked at.
  if (isGzip) return 'any';
  const tail = await sampleOf(blobChannel(file.slice(-SAMPLE_SIZE)));
  return tail.includes(LF) ? 'lf' : 'cr';
}

/** The first bytes of a channel. A fault is left for indexing to report, after the lines that come before it. */
async function sampleOf(channel: ByteChannel): Promise<Uint8Array> {
  let size = 0;
  const chunks$ = withChannel(of(channel), () => channel.chunks$()).pipe(
    takeWhile((chunk) => (size += chunk.length) < SAMPLE_SIZE, true),
    catchError(() => EMPTY),
  );
  const sample = new Blob(await lastValueFrom(chunks$.pipe(toArray()))).slice(0, SAMPLE_SIZE);
  return new Uint8Array(await sample.arrayBuffer());
}

function index$(file: Blob, { isGzip, encoding, options }: Format): Observable<FileLog> {
  const bytes = blobChannel(file, options);
  let log: FileLog = { kind: 'file', pages: [], progress: 0, encoding, hasBadBytes: false };
  let nextNumber = 1;
  let offset = 0;

  const addPage = (run: string[], end: number): FileLog => {
    const from = nextNumber;
    const texts$ = isGzip ? keepUnpacked$(run, end) : readSlice$(file, offset, end, options);
    const lines$ = texts$.pipe(map((texts) => texts.map((text, index) => ({ number: from + index, text }))));
    nextNumber += run.length;
    offset = end;
    return (log = {
      ...log,
      pages: [...log.pages, { from, count: run.length, lines$ }],
      progress: bytes.consumed / file.size,
      hasBadBytes: log.hasBadBytes || run.some((text) => text.includes('\ufffd') || text.includes('\0')),
    });
  };

  return withChannel(of(isGzip ? gunzip(bytes) : bytes), (channel) =>
    readRuns$(channel, Math.max(PAGE_SIZE, file.size / MAX_PAGES)).pipe(map((run) => addPage(run, channel.consumed))),
  ).pipe(startWith(log));
}

/** Reads the lines between two offsets of the file. */
function readSlice$(file: Blob, start: number, end: number, options: ChannelOptions): Observable<string[]> {
  return defer(() => withChannel(of(blobChannel(file.slice(start, end), options)), readLines$)).pipe(toArray());
}

/** Gzip can be read only from its start. So its lines are kept, in a Blob, which the browser stores outside the heap. */
function keepUnpacked$(run: string[], end: number): Observable<string[]> {
  if (end > MAX_UNPACKED_GB * 1e9) {
    throw new Error(`Only the first ${MAX_UNPACKED_GB} GB of a compressed file are shown. Unpack it to see the rest.`);
  }
  const blob = new Blob([run.join('\n')]);
  return defer(() => blob.text()).pipe(map((text) => text.split('\n')));
}
