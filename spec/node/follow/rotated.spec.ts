import { appendFileSync, copyFileSync, readFileSync, renameSync, rmSync, utimesSync, writeFileSync } from 'node:fs';
import fsPromises from 'node:fs/promises';
import { dirname, join } from 'node:path';
import { gzipSync } from 'node:zlib';
import { type Checkpoint, followFile$, type FollowOptions, type GapReason } from 'rx-channels/node';
import { tempPath } from '../../support/resources.js';
import { errorOf } from '../../support/values.js';
import { eventually } from '../support.js';
import {
  expectNoLine,
  follow,
  following,
  followWithGaps,
  looked,
  next,
  restoredAfterTest,
  rotate,
  trackResources,
} from './support.js';

/** What the first release stored after the first line of `one\ntwo\n`. */
const STORED = JSON.parse(
  '{"version":1,"offset":4,"pendingLf":false,"skipLine":false,"charset":"UTF-8","file":{"inode":"1540156","samples":[{"offset":0,"length":8,"sha256":"c3f9c8c283a2b1f2f1896f27a01cbe3cddc0c9d93f752e4639035a0f5b36f6e8"}]}}',
) as Checkpoint;

/** A log of which an earlier run has read `count` lines. */
async function stoppedAfter(count: number, content = 'one\ntwo\n') {
  const { path, file } = await following(content);
  await next(file, count);
  await file.close();
  return { path, from: file.checkpoint() };
}

/** Makes a folder of files, of which each was last written a second after the one before. Returns the log's path. */
function folderOf(files: Record<string, string>) {
  const folder = dirname(tempPath());
  Object.entries(files).forEach(([name, content], i) => {
    writeFileSync(join(folder, name), name.endsWith('.gz') ? gzipSync(content) : content);
    utimesSync(join(folder, name), 1e9 + i, 1e9 + i);
  });
  return join(folder, 'app.log');
}

/** Checks all that following gives, and that it leaves no file open. */
async function expectResumed(path: string, options: FollowOptions, lines: string[], expectedGaps: GapReason[] = []) {
  const held = trackResources();
  const { file, gaps } = await followWithGaps(path, { rotated: true, ...options });
  expect(await next(file, lines.length)).toEqual(lines);
  await expectNoLine(file);
  await file.close();
  expect([gaps, held().files]).toEqual([expectedGaps, 0]);
}

/** The stored checkpoint with an inode that no file has, so that it is the same wherever the test runs. */
const from: Checkpoint = { ...STORED, file: { ...STORED.file!, inode: '1' } };

describe('followFile$ with rotated', () => {
  it.each([
    ['was empty', '', []],
    ['had not been read', 'zero\n', ['zero']],
  ])('finds the copies of a log that %s at the checkpoint', async (_, content, unread) => {
    const path = folderOf({ 'app.log.1': 'shipped\n', 'app.log': content });
    const { file } = await followWithGaps(path, { rotated: true });
    const from = JSON.parse(JSON.stringify(file.checkpoint())) as Checkpoint;
    await file.close();
    const again = await followWithGaps(path, { rotated: true, from });
    expect(await next(again.file, unread.length)).toEqual(unread);
    await expectNoLine(again.file);
    await again.file.close();

    renameSync(`${path}.1`, `${path}.3`);
    writeFileSync(`${path}.2`, `${content}one\n`);
    writeFileSync(`${path}.1`, 'two\n');
    writeFileSync(path, 'three\n');
    await expectResumed(path, { from }, [...unread, 'one', 'two', 'three'], ['truncated']);
  });

  it('reads the rest of the renamed file, and then the live one', async () => {
    const { path, from } = await stoppedAfter(1);
    rotate(path, 'three\n');
    await expectResumed(path, { from }, ['two', 'three']);
  });

  it.each([
    ['numbers', ['.11', '.10', '.9', '.8']],
    ['numbers that count up', ['.8', '.9', '.10', '.11']],
    ['delayed compression', ['.4.gz', '.3.gz', '.2.gz', '.1']],
    ['dates', ['-20251230.gz', '-20251231.gz', '-20260101.gz', '-20260102']],
    ['dates that start with the day', ['-30-12-2025', '-31-12-2025', '-01-01-2026', '-02-01-2026']],
  ])('goes on from a checkpoint of the first release through %s', async (_, suffixes) => {
    const contents = ['older\n', 'one\ntwo\n', 'three\n', 'four\n'];
    const rotated = Object.fromEntries(suffixes.map((suffix, i) => [`app.log${suffix}`, contents[i]]));
    const path = folderOf({ ...rotated, 'app.log': 'five\n', 'app.log.pos': '{}\n', 'other.log.1': 'other\n' });
    await expectResumed(path, { from }, ['two', 'three', 'four', 'five']);
  });

  it.each<[string, Record<string, string>, string[], GapReason[]]>([
    ['a name without a number', { 'app.log.old': 'one\ntwo\n' }, ['two'], []],
    [
      'a late write to the older date',
      { 'app.log-20260102': 'b\n', 'app.log-20260101': 'one\ntwo\n' },
      ['two', 'b'],
      [],
    ],
    [
      'a compression in progress',
      { 'app.log.2': 'one\ntwo\n', 'app.log.1': 'b\n', 'app.log.1.gz': 'b' },
      ['two', 'b'],
      [],
    ],
    [
      'a late write to the compressed one of two',
      { 'app.log.1': 'b\n', 'app.log.2.gz': 'one\ntwo\n' },
      ['two', 'b'],
      [],
    ],
    ['a file that has aged out', { 'app.log.2': 'a\n', 'app.log.1': 'b\n' }, ['a', 'b'], ['replaced']],
    ['a missing number', { 'app.log.3': 'one\ntwo\n', 'app.log.1': 'b\n' }, ['two', 'b'], ['missed']],
    [
      'another compression',
      { 'app.log.3': 'one\ntwo\n', 'app.log.2.xz': '?', 'app.log.1': 'b\n' },
      ['two', 'b'],
      ['unreadable'],
    ],
  ])('copes with %s', async (_, rotated, lines, gaps) => {
    await expectResumed(folderOf({ ...rotated, 'app.log': 'live\n' }), { from }, [...lines, 'live'], gaps);
  });

  it('trusts numbers when a late writer has made the older file the last to be written', async () => {
    const { path, from } = await stoppedAfter(1);
    rotate(path, 'three\n', 2);
    rotate(path, 'four\n', 1);
    utimesSync(`${path}.2`, 4e9, 4e9);
    await expectResumed(path, { from }, ['two', 'three', 'four']);
  });

  it('takes a pattern, and a log that is missing', async () => {
    const path = folderOf({ 'app.2.log': 'one\ntwo\n', 'app.1.log': 'three\n' });
    await expectResumed(path, { from, rotated: /^app\.\d+\.log$/g }, ['two', 'three']);
  });

  it('skips a damaged gzip file, and says so', async () => {
    const path = folderOf({ 'app.log.2': 'one\ntwo\n', 'app.log': 'live\n' });
    writeFileSync(`${path}.1.gz`, gzipSync('lost\n').subarray(0, 12));
    await expectResumed(path, { from }, ['two', 'live'], ['unreadable']);
  });

  it('gives checkpoints inside a compressed file', async () => {
    const lines = Array.from({ length: 60_000 }, (_, i) => `line ${i}`);
    const path = folderOf({ 'app.log.2': 'one\ntwo\n', 'app.log.1.gz': `${lines.join('\n')}\n`, 'app.log': 'live\n' });
    const file = await follow(path, { from, rotated: true });
    await next(file, 40_001);
    await file.close();
    await expectResumed(path, { from: file.checkpoint() }, [...lines.slice(40_000), 'live']);
  });

  it('catches up on more files than it holds open', async () => {
    const numbers = Array.from({ length: 70 }, (_, i) => String(70 - i));
    const rotated = Object.fromEntries(numbers.map((number) => [`app.log.${number}`, `${number}\n`]));
    const path = folderOf({ 'app.log.71': 'one\ntwo\n', ...rotated, 'app.log': 'live\n' });
    const listings = restoredAfterTest(jest.spyOn(fsPromises, 'readdir'));
    await expectResumed(path, { from }, ['two', ...numbers, 'live']);
    // One search serves many files.
    expect(listings.mock.calls.length).toBeLessThan(20);
  });

  it('does not wait for an empty log to be written before it reads the files in between', async () => {
    const path = tempPath('a\n');
    const { file, gaps } = await followWithGaps(path, { rotated: true });
    rotate(path, 'b\n', 2);
    rotate(path, '', 1);
    expect([await next(file, 2), gaps]).toEqual([['a', 'b'], []]);

    const numbers = Array.from({ length: 34 }, (_, i) => String(34 - i));
    const rotated = Object.fromEntries(numbers.map((number) => [`app.log.${number}`, `${number}\n`]));
    const behind = folderOf({ 'app.log.35': 'one\ntwo\n', ...rotated, 'app.log': '' });
    await expectResumed(behind, { from }, ['two', ...numbers]);
  });

  it('stops listing a large folder once nobody waits', async () => {
    const path = tempPath('', 'app.log');
    const names = Array.from({ length: 10_000 }, (_, i) => `app.log.${i}`);
    restoredAfterTest(jest.spyOn(fsPromises, 'readdir')).mockResolvedValue(names as never);
    const held = trackResources();
    const { stat } = fsPromises;
    const stats = restoredAfterTest(jest.spyOn(fsPromises, 'stat')).mockImplementation((...args) => {
      opening.unsubscribe();
      return stat(...args);
    });
    const opening = followFile$(path, { from, rotated: true }).subscribe();
    await eventually(() => expect([opening.closed, held().files]).toEqual([true, 0]));
    expect(stats.mock.calls.length).toBeLessThan(100);
  });

  it('finds a file that came and went between two looks', async () => {
    const path = tempPath('a\n');
    const { file, gaps } = await followWithGaps(path, { rotated: true });
    rotate(path, 'b\n', 2);
    rotate(path, 'c\n', 1);
    expect([await next(file, 3), gaps]).toEqual([['a', 'b', 'c'], []]);
  });

  it('reads the rest from the copy when the file is truncated under it, even in the middle of a line', async () => {
    const path = tempPath('one\ntw');
    const { file, gaps } = await followWithGaps(path, { rotated: true });
    await next(file, 1);
    appendFileSync(path, 'o\n');
    copyFileSync(path, `${path}.1`);
    writeFileSync(path, 'three\n');
    expect([await next(file, 2), gaps]).toEqual([['two', 'three'], ['truncated']]);
  });

  it('reads the rest from a copy that was made while it was stopped, and warns of the truncation', async () => {
    const { path, from } = await stoppedAfter(1);
    copyFileSync(path, `${path}.1`);
    writeFileSync(path, 'three\n');
    await expectResumed(path, { from }, ['two', 'three'], ['truncated']);
  });

  it('repeats nothing if it had read further than the copy goes', async () => {
    const { path, from } = await stoppedAfter(1000, 'line\n'.repeat(1000));
    writeFileSync(`${path}.2`, 'older\n');
    writeFileSync(`${path}.1`, readFileSync(path).subarray(0, 4000));
    utimesSync(`${path}.2`, 1e9, 1e9);
    writeFileSync(path, 'new\n');
    await expectResumed(path, { from }, ['new'], ['truncated']);
  });

  it('goes on in a log that was moved to another disk', async () => {
    await expectResumed(folderOf({ 'app.log.1': 'older\n', 'app.log': 'one\ntwo\n' }), { from }, ['two']);
  });

  it('gives no checkpoint in an empty file, which could not be found again', async () => {
    const { path, file } = await following('last', { rotated: true });
    rotate(path, '', 2);
    await looked();
    rotate(path, '', 1);
    expect(await next(file, 1)).toEqual(['last']);
    await expectNoLine(file);
    expect(file.checkpoint()).toMatchObject({ offset: 4, file: { samples: [{ length: 4 }] } });
  });
});

describe('onGap', () => {
  it.each<[string, (path: string) => void, GapReason[]]>([
    ['appended to', (path) => appendFileSync(path, 'new\n'), []],
    ['rotated', (path) => rotate(path, 'new\n'), ['replaced']],
    ['truncated', (path) => writeFileSync(path, 'new\n'), ['truncated']],
  ])("is told, without rotated, what became of a checkpoint's file that was %s", async (_, change, gaps) => {
    const { path, from } = await stoppedAfter(2);
    change(path);
    await expectResumed(path, { from, rotated: false }, ['new'], gaps);
  });

  it('is not called for a rotation that was followed', async () => {
    const path = tempPath('a\n');
    const { file, gaps } = await followWithGaps(path);
    renameSync(path, `${path}.1`);
    rmSync(`${path}.1`);
    writeFileSync(path, 'b\n');
    expect([await next(file, 2), gaps]).toEqual([['a', 'b'], []]);
  });

  it('is replaced by one failed read, if it is not given and a file is lost', async () => {
    const path = folderOf({ 'app.log.2.xz': '?', 'app.log.1': 'a\n', 'app.log': 'b\n' });
    const file = await follow(path, { from, rotated: true });
    expect((await errorOf(file.readLine$())).message).toContain('only gzip');
    expect(await next(file, 2)).toEqual(['a', 'b']);
  });

  it('fails the opening or one read if it throws', async () => {
    const onGap = (_: GapReason, message: string) => {
      throw new Error(message);
    };
    const path = tempPath('a\n');
    const held = trackResources();
    expect((await errorOf(followFile$(path, { from, onGap }))).message).toContain('Set rotated');
    expect(held().files).toBe(0);
    const file = await follow(path, { onGap });
    await next(file, 1);
    writeFileSync(path, 'b\n');
    expect((await errorOf(file.readLine$())).message).toContain('was truncated');
    expect(await next(file, 1)).toEqual(['b']);
  });

  it.each(['rotated', 'onGap'])('refuses a string as %s', async (option) => {
    expect((await errorOf(followFile$(tempPath(), { [option]: 'app.*' }))).message).toContain(`${option} must be`);
  });
});
