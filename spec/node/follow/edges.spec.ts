import {
  appendFileSync,
  type BigIntStats,
  closeSync,
  openSync,
  renameSync,
  truncateSync,
  writeFileSync,
  writeSync,
} from 'node:fs';
import fsPromises, { type FileHandle } from 'node:fs/promises';
import { dirname, join } from 'node:path';
import { take } from 'rxjs';
import { ndjson, sse, terminal } from 'rx-channels';
import { afterTest, tempPath } from '../../support/resources.js';
import { all, bytes, errorOf, one } from '../../support/values.js';
import { eventually, MIB } from '../support.js';
import {
  expectNoLine,
  follow,
  following,
  followWithGaps,
  handlePrototype,
  looked,
  next,
  restoredAfterTest,
  rotate,
  trackResources,
} from './support.js';

function writeAt(path: string, position: number, content: Uint8Array) {
  const descriptor = openSync(path, 'r+');
  writeSync(descriptor, content, 0, content.length, position);
  closeSync(descriptor);
}

describe('NULs at the end of a followed file', () => {
  it.each([
    [12, 'utf8'],
    [MIB, 'utf8'],
    [24, 'utf16le'],
  ] as const)('are not yet written, to a read of lines: %i of them in %s', async (count, encoding) => {
    const old = bytes('\ufeffone\ntwo\n', encoding);
    const path = tempPath(Buffer.concat([old, Buffer.alloc(count)]));
    const { file, gaps } = await followWithGaps(path, { maxLineLength: 30 });
    expect(await next(file, 2)).toEqual(['one', 'two']);
    await expectNoLine(file);
    const from = file.checkpoint();
    writeAt(path, old.length, bytes('three, late\n', encoding));
    expect(await next(file, 1)).toEqual(['three, late']);
    await expectNoLine(file);
    expect(await next(await follow(path, { from }), 1)).toEqual(['three, late']);
    expect(gaps).toEqual([]);
  });

  it('are not yet written to codecs of lines, in the middle of a value', async () => {
    const { path, file } = await following('1\n[2\0\0');
    const values = file.framed(ndjson());
    expect(await one(values.read$())).toBe(1);
    await errorOf(values.read$({ timeout: 30 }));
    writeAt(path, 4, bytes(']\n'));
    expect(await one(values.read$())).toEqual([2]);
  });

  it.each([12, MIB])("do not count for 'end': %i of them", async (count) => {
    const { path, file } = await following(`one\n${'\0'.repeat(count)}`, { from: 'end', maxLineLength: 1000 });
    writeAt(path, 4, bytes('two\n'));
    expect(await next(file, 1)).toEqual(['two']);
  });

  it('are data to a read of bytes, even after a read of lines has waited', async () => {
    const { file } = await following('one\n\0\0\0');
    await next(file, 1);
    await expectNoLine(file);
    expect([...(await one(file.readExactly$(3)))]).toEqual([0, 0, 0]);
    expect(await one((await following('\0\0\0\0a\0')).file.read$())).toEqual(Uint8Array.of(0, 0, 0, 0, 97, 0));
  });

  it('are a part of the line once text follows them', async () => {
    const { path, file } = await following('\0a\n\0\0');
    expect(await next(file, 1)).toEqual(['\0a']);
    await expectNoLine(file);
    appendFileSync(path, 'b\n');
    expect(await next(file, 1)).toEqual(['\0\0b']);
  });
});

describe('the hole that a truncation leaves under a writer that does not append', () => {
  it.each([2, 5000, 20 * MIB])('is passed: %i bytes', async (size) => {
    const path = tempPath('a\n');
    const { file, gaps } = await followWithGaps(path);
    await next(file, 1);
    truncateSync(path);
    writeAt(path, size, bytes('next\n'));
    expect([await next(file, 1), gaps]).toEqual([['next'], ['truncated']]);
    appendFileSync(path, 'last\n');
    expect(await next(await follow(path, { from: file.checkpoint() }), 1)).toEqual(['last']);
  });

  it.each(['start', { lastLines: 5 }] as const)('is passed when opening from %j', async (from) => {
    const path = tempPath('');
    writeAt(path, MIB, bytes('next\n'));
    expect(await next(await follow(path, { from, maxLineLength: 1000 }), 1)).toEqual(['next']);
  });
});

describe('a rotation', () => {
  it('gives the lines of the newer file while the name is missing again', async () => {
    const { path, file } = await following('a\n');
    rotate(path, '');
    await looked();
    renameSync(path, `${path}.2`);
    appendFileSync(`${path}.2`, 'b\n');
    expect(await next(file, 2)).toEqual(['a', 'b']);
  });

  it('ends the last piece of terminal output', async () => {
    const { path, file } = await following('50%\r60');
    rotate(path, 'new\n');
    expect(await all(file.framed(terminal()).values$().pipe(take(3)))).toEqual([
      { text: '50%', end: '\r' },
      { text: '60', end: '' },
      { text: 'new', end: '\n' },
    ]);
  });

  it.each(['data: half', 'data: half\n', 'data: half\ndata: mo'])('drops the unfinished event %j', async (rest) => {
    const { path, file } = await following(`data: one\n\n${rest}`);
    rotate(path, 'data: two\n\n');
    const events = await all(file.framed(sse()).values$().pipe(take(2)));
    expect(events.map(({ data }) => data)).toEqual(['one', 'two']);
  });
});

describe.each<[string, Partial<BigIntStats>, Partial<BigIntStats>]>([
  ['stat and fstat disagree on the device', { dev: 0n }, {}],
  ['every inode is 0', { ino: 0n }, { ino: 0n }],
])('where %s', (_, byName, byHandle) => {
  beforeEach(async () => {
    const { stat } = fsPromises;
    restoredAfterTest(jest.spyOn(fsPromises, 'stat')).mockImplementation(async (...args) =>
      Object.assign(await stat(...args), byName),
    );
    const prototype = await handlePrototype();
    const fstat = Reflect.get(prototype, 'stat') as (...args: unknown[]) => Promise<never>;
    restoredAfterTest(jest.spyOn(prototype, 'stat')).mockImplementation(async function (this: FileHandle, ...args) {
      return Object.assign(await fstat.apply(this, args), byHandle);
    });
  });

  it('rotations are followed, and nothing is repeated or reported', async () => {
    const path = tempPath('0\n');
    const { file, gaps } = await followWithGaps(path);
    for (let i = 0; i < 3; i++) {
      expect(await next(file, 1)).toEqual([String(i)]);
      await expectNoLine(file);
      rotate(path, `${i + 1}\n`, i);
    }
    expect(gaps).toEqual([]);
  });

  it('a checkpoint leads to its rotated file', async () => {
    const { path, file } = await following('one\ntwo\n');
    await next(file, 1);
    await file.close();
    rotate(path, 'three\n', 2);
    rotate(path, 'four\n', 1);
    const resumed = await followWithGaps(path, { from: file.checkpoint(), rotated: true });
    expect([await next(resumed.file, 3), resumed.gaps]).toEqual([['two', 'three', 'four'], []]);
  });
});

describe('many followed files', () => {
  it('share one watcher and one timer, until the last is closed', async () => {
    const held = trackResources();
    const folder = dirname(tempPath());
    const paths = Array.from({ length: 100 }, (_, i) => join(folder, `${i}.log`));
    for (const path of paths) writeFileSync(path, '');
    const [first, ...others] = await Promise.all(paths.map((path) => follow(path, { pollInterval: 60_000 })));
    expect(held()).toEqual({ files: 100, timers: 1, watchers: 1 });
    await Promise.all(others.map((file) => file.close()));
    await expectNoLine(first);
    appendFileSync(paths[0], 'heard\n');
    expect(await next(first, 1)).toEqual(['heard']);
    await first.close();
    expect(held()).toEqual({ files: 0, timers: 0, watchers: 0 });
  });

  it('are not read at every poll while they are idle', async () => {
    const { file } = await following('', { pollInterval: 1 });
    const waiting = file.readLine$().subscribe();
    afterTest(() => waiting.unsubscribe());
    const reads = restoredAfterTest(jest.spyOn(await handlePrototype(), 'read'));
    const looks = restoredAfterTest(jest.spyOn(fsPromises, 'stat'));
    await eventually(() => expect(looks.mock.calls.length).toBeGreaterThan(40));
    expect(reads.mock.calls.length).toBeLessThan(looks.mock.calls.length / 4);
  });
});
