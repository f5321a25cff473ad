import type { ChannelOptions } from '../../core/options.js';
import { badArgument, checkChoice, checkCount } from '../../errors/checks.js';
import { IllegalArgumentException } from '../../errors/state.js';
import type { ReadPosition, TextSettings } from '../../input/input-buffer.js';
import { coreCharset, resolveCharset } from '../../text/charsets.js';
import { Sample, SAMPLE_SIZE } from './fingerprint.js';
import type { OpenFile } from './open-file.js';

/** A place in a file, as plain JSON. It is meant to be stored: every later release opens version 1. */
export interface Checkpoint {
  readonly version: 1;
  /** How many bytes of the file have been delivered. */
  readonly offset: number;
  /** The last line ended in CR, so an LF at `offset` belongs to it. */
  readonly pendingLf: boolean;
  /** `offset` is inside a line that was too long, whose rest is to be skipped. */
  readonly skipLine: boolean;
  /** The name of the charset in force, which a byte order mark may have set. */
  readonly charset: string;
  /** Which file it was, or `null` if a followed file did not exist yet. */
  readonly file: {
    /** In decimal, since it may be too large for a number. The device is left out: a restart may renumber it. */
    readonly inode: string;
    /** Runs of bytes that the file must still have: its first, and the latest that were read. */
    readonly samples: readonly { readonly offset: number; readonly length: number; readonly sha256: string }[];
  } | null;
  /**
   * Present while nothing has been read of a log that is followed with `rotated`, so that no sample identifies it. A file
   * that holds its lines was last written at or after this time, in nanoseconds since 1970, in decimal.
   */
  readonly writtenSince?: string;
  /** The places in a followed log's renamed files that a writer may have stayed with. Absent if there are none. */
  readonly oldFiles?: readonly (Omit<Checkpoint, 'oldFiles'> & { readonly lateWrites: boolean })[];
}

/** The most renamed files that stay open once they have been left. There is one more until the reader has closed another. */
export const MAX_OLD_FILES = 8;

type StoredFile = NonNullable<Checkpoint['file']>;
type Digest = StoredFile['samples'][number];

/** The charsets that a channel can come by without being told. */
const DETECTABLE = ['UTF-8', 'UTF-16LE', 'UTF-16BE'];

export function checkpointOf(place: ReadPosition, file: OpenFile | undefined): Checkpoint {
  return {
    version: 1,
    offset: place.offset,
    pendingLf: place.expectsLf,
    skipLine: place.isDiscarding,
    charset: place.charset.name,
    file: file ? { inode: file.inode, samples: file.fingerprint.samples.map(digestOf) } : null,
  };
}

function digestOf({ offset, bytes, sha256 }: Sample): Digest {
  return { offset, length: bytes.length, sha256 };
}

/** Fields that it does not know are ignored, so that users and later releases may add some. */
export function checkCheckpoint(value: unknown, expected: string): Checkpoint {
  const checkpoint = checkPlace(value, expected);
  const { oldFiles = [], writtenSince = '0' } = checkpoint;
  checkText('from.writtenSince', writtenSince, /^-?\d+$/, 'a string of digits');
  if (!Array.isArray(oldFiles) || oldFiles.length > MAX_OLD_FILES + 1)
    throw badArgument('from.oldFiles', oldFiles, `an array of at most ${MAX_OLD_FILES + 1} checkpoints`);
  for (const old of oldFiles as NonNullable<Checkpoint['oldFiles']>) {
    checkPlace(old, 'a checkpoint whose oldFiles are checkpoints');
    checkChoice('from.oldFiles[].lateWrites', old.lateWrites, [true, false]);
  }
  return checkpoint;
}

function checkPlace(value: unknown, expected: string): Checkpoint {
  if (typeof value !== 'object' || !value || !('version' in value)) {
    throw badArgument('from', value, `${expected} (the object that checkpoint() gave, or JSON.parse of its text)`);
  }
  const { version, offset, pendingLf, skipLine, charset, file } = value as Checkpoint;
  if (version !== 1) {
    throw new IllegalArgumentException(
      `The checkpoint has version ${JSON.stringify(version)}, and this release of rx-channels knows only version 1. ` +
        'Upgrade rx-channels, or open the file without it.',
    );
  }
  checkCount('from.offset', offset);
  checkChoice('from.pendingLf', pendingLf, [true, false]);
  checkChoice('from.skipLine', skipLine, [true, false]);
  checkText('from.charset', charset, /./, 'the name of a charset');
  if (file !== null) checkFile(file);
  return value as Checkpoint;
}

function checkFile(file: StoredFile): void {
  if (typeof file !== 'object') throw badArgument('from.file', file, 'an object or null');
  checkText('from.file.inode', file.inode, /^-?\d+$/, 'a string of digits');
  if (!Array.isArray(file.samples)) throw badArgument('from.file.samples', file.samples, 'an array');
  file.samples.forEach((sample: Digest, index) => {
    const name = `from.file.samples[${index}]`;
    checkCount(`${name}.offset`, sample?.offset);
    if (checkCount(`${name}.length`, sample.length) > SAMPLE_SIZE)
      throw badArgument(`${name}.length`, sample.length, `at most ${SAMPLE_SIZE}`);
    checkText(`${name}.sha256`, sample.sha256, /^[\da-f]{64}$/, '64 hexadecimal digits');
  });
}

function checkText(name: string, value: string, pattern: RegExp, expected: string): void {
  if (typeof value !== 'string' || !pattern.test(value)) throw badArgument(name, value, expected);
}

/** A charset that must have been chosen is chosen again, so that it holds for a file that was replaced too. */
export function withCharsetOf<O extends ChannelOptions>(from: Checkpoint | undefined, options: O): O {
  if (!from || options.charset != null || DETECTABLE.includes(from.charset)) return options;
  return { ...options, charset: resolveCharset(from.charset) };
}

export function startOfFile({ charset }: TextSettings): ReadPosition {
  return { offset: 0, charset, expectsLf: false, isDiscarding: false };
}

/** Where to go on in `file`: at the checkpoint if this is still its file, and else at the start. */
export async function placeOf(from: Checkpoint, file: OpenFile, settings: TextSettings): Promise<ReadPosition> {
  const isSame = from.file?.inode === file.inode && (await hasContentOf(from, file));
  return isSame ? positionOf(from, settings) : startOfFile(settings);
}

/** Whether `file` holds what the checkpoint's file did, whatever its inode. If so, it is sampled for a reader there. */
export async function hasContentOf({ offset, file: stored }: Checkpoint, file: OpenFile): Promise<boolean> {
  const samples = stored?.samples ?? [];
  // The first sample rules out most files, and is cheap to reach in a compressed one.
  if (!(await hasSamples(file, samples.slice(0, 1)))) return false;
  // Sampled before the check, so that what is rewritten just after it does not pass for what was checked.
  await file.sample(offset);
  if ((await reaches(file, offset)) && (await hasSamples(file, samples))) return true;
  file.fingerprint.forget();
  return false;
}

/** Whether `file` starts as the checkpoint's file did but ends too early, as a copy does that was made before the end. */
export async function isEarlierCopy({ file: stored }: Checkpoint, file: OpenFile): Promise<boolean> {
  const [head, latest] = stored?.samples ?? [];
  return !!latest && (await hasSamples(file, [head])) && !(await reaches(file, latest.offset + latest.length));
}

/** Whether `file` has at least `size` bytes. */
export async function reaches(file: OpenFile, size: number): Promise<boolean> {
  return size === 0 || (await file.read(new Uint8Array(1), size - 1)).length > 0;
}

/** The state of a reader at the checkpoint, in the checkpoint's own file. */
export function positionOf(from: Checkpoint, settings: TextSettings): ReadPosition {
  if (from.offset === 0) return startOfFile(settings);
  const { charset, isCharsetChosen } = settings;
  const followsMark = from.charset.startsWith('UTF-16') && (!isCharsetChosen || charset.name === 'UTF-16');
  return {
    offset: from.offset,
    charset: (followsMark && coreCharset(from.charset)) || charset,
    expectsLf: from.pendingLf,
    isDiscarding: from.skipLine,
  };
}

async function hasSamples(file: OpenFile, samples: readonly Digest[]): Promise<boolean> {
  for (const { offset, length, sha256 } of samples) {
    if (new Sample(offset, await file.read(new Uint8Array(length), offset)).sha256 !== sha256) return false;
  }
  return true;
}
