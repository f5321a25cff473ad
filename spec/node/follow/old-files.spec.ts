import { appendFileSync, renameSync, rmSync, utimesSync, writeFileSync } from 'node:fs';
import { readFile } from 'node:fs/promises';
import { gzipSync } from 'node:zlib';
import { take, takeWhile } from 'rxjs';
import { type Decoder, NEED_MORE, sse } from 'rx-channels';
import { type Checkpoint, followFile$, type FollowOptions } from 'rx-channels/node';
import { tempPath } from '../../support/resources.js';
import { all, bytes, errorOf, one, record } from '../../support/values.js';
import { eventually } from '../support.js';
import {
  expectNoLine,
  following,
  followWithGaps,
  keepWriting,
  looked,
  next,
  restoredAfterTest,
  rotate,
  trackResources,
} from './support.js';

/** A follower that has gone on to the new file, and has then read the line `late` in the renamed one. */
async function afterLateLine(options?: FollowOptions) {
  const path = tempPath('old\n', 'app.log');
  const { file, gaps } = await followWithGaps(path, options);
  rotate(path, 'new\n');
  expect(await next(file, 2)).toEqual(['old', 'new']);
  appendFileSync(`${path}.1`, 'late\nha');
  expect(await next(file, 1)).toEqual(['late']);
  return { path, old: `${path}.1`, file, gaps };
}

function letMinutesPass(minutes: number) {
  const { now } = Date;
  restoredAfterTest(jest.spyOn(Date, 'now')).mockImplementation(() => now() + minutes * 60_000);
}

describe('a writer that stays with the renamed file', () => {
  it.each([
    ['whole lines', (i: number) => `old ${i}\n`],
    ['blocks that end inside a line', (i: number) => `${i === 0 ? 'ol' : ''}d ${i}\nol`],
  ])('holds up the new file only for a while, and loses nothing: %s', async (_, piece) => {
    const path = tempPath('');
    const { file, gaps } = await followWithGaps(path, { rotationGrace: 1 });
    let written = 0;
    const stop = await keepWriting(path, () => piece(written++));
    rotate(path, 'new\n');
    const seen = record(file.lines$());
    await eventually(() => expect(seen.values.slice(0, -3)).toContain('new'));
    stop();
    const lines = Array.from({ length: written }, (_, i) => `old ${i}`);
    await eventually(() => expect(seen.values.filter((line) => line !== 'new')).toEqual(lines));
    expect([seen.values.length, gaps]).toEqual([written + 1, []]);
    await file.close();
  });

  it('does not hold up the new file by writing faster than the reader reads', async () => {
    const path = tempPath('');
    const { file } = await followWithGaps(path, { rotationGrace: 1 });
    const block = `${'x'.repeat(69_999)}\n`;
    await keepWriting(path, () => block);
    rotate(path, 'new\n');
    let count = 0;
    for await (const line of file.lines$()) {
      if (line === 'new' || ++count === 1000) break;
      appendFileSync(`${path}.1`, block);
      // The reader falls behind, and time passes.
      if (count < 20) await looked();
    }
    expect(count).toBeLessThan(1000);
  });

  it('has its lines come between those of the new file, each whole and in its own charset', async () => {
    const { path, file } = await following(bytes('\ufeffold\r', 'utf16le'));
    rotate(path, 'new\nbe');
    expect(await next(file, 2)).toEqual(['old', 'new']);
    appendFileSync(`${path}.1`, bytes('\nlaté\nha', 'utf16le'));
    expect(await next(file, 1)).toEqual(['laté']);
    appendFileSync(path, 'gun\n');
    expect(await next(file, 1)).toEqual(['begun']);
    appendFileSync(`${path}.1`, bytes('lf\n', 'utf16le'));
    expect(await next(file, 1)).toEqual(['half']);
    expect(file.consumed).toBe((await readFile(path)).length + (await readFile(`${path}.1`)).length);
  });

  it('has its events kept apart from those of the new file', async () => {
    const { path, file } = await following('');
    const events = file.framed(sse());
    const nextData = async () => (await one(events.read$()))?.data;
    rotate(path, 'data: new\n\ndata: a\n');
    expect(await nextData()).toBe('new');
    appendFileSync(`${path}.1`, 'data: late\n\ndata: c\n');
    expect(await nextData()).toBe('late');
    appendFileSync(path, 'data: b\n\n');
    expect(await nextData()).toBe('a\nb');
    appendFileSync(`${path}.1`, 'data: d\n\n');
    expect(await nextData()).toBe('c\nd');
  });

  it('is followed through a deletion and a truncation', async () => {
    const { old, file, gaps } = await afterLateLine();
    writeFileSync(old, 'again\n');
    expect([await next(file, 2), gaps]).toEqual([['ha', 'again'], ['truncated']]);
    await keepWriting(old, () => 'deleted\n');
    rmSync(old);
    expect(await next(file, 3)).toEqual(['deleted', 'deleted', 'deleted']);
  });

  it('is not read twice over if its file gets the name back', async () => {
    const { path, old, file } = await afterLateLine();
    renameSync(old, path);
    expect(await next(file, 2)).toEqual(['old', 'late']);
    appendFileSync(path, 'lf\n');
    expect(await next(file, 1)).toEqual(['half']);
    await expectNoLine(file);
  });

  it('has its last line ended, and its file closed, after five quiet minutes', async () => {
    const held = trackResources();
    const { file, gaps } = await afterLateLine();
    letMinutesPass(5.1);
    expect(await next(file, 1)).toEqual(['ha']);
    record(file.lines$());
    await eventually(() => expect(held().files).toBe(1));
    expect([file.checkpoint().oldFiles, gaps]).toEqual([undefined, []]);
    await file.close();
  });

  it.each([true, false])('is given up with a report if nine stay (onGap: %s)', async (hasOnGap) => {
    const held = trackResources();
    const path = tempPath('');
    const { file, gaps } = await followWithGaps(path, hasOnGap ? {} : { onGap: undefined });
    for (let i = 1; i <= 9; i++) {
      rotate(path, 'new\n', i);
      expect(await next(file, 1)).toEqual(['new']);
      if (i === 9) break;
      appendFileSync(`${path}.${i}`, 'late\n');
      expect(await next(file, 1)).toEqual(['late']);
    }
    // The ninth showed no sign of a writer, so it is the one that was closed.
    expect([gaps, file.checkpoint().oldFiles?.length]).toEqual([[], 8]);
    await keepWriting(path, () => 'busy\n');
    rotate(path, 'last\n', 10);
    const upToLast$ = file.lines$().pipe(takeWhile((line) => line !== 'last'));
    if (!hasOnGap) expect((await errorOf(upToLast$)).message).toContain('More than 8 files');
    await all(upToLast$);
    expect(gaps).toEqual(hasOnGap ? ['abandoned'] : []);
    await eventually(() => expect(held().files).toBe(9));
    await file.close();
    expect(held()).toEqual({ files: 0, timers: 0, watchers: 0 });
  });
});

describe('a renamed file without a writer', () => {
  it('is closed once it is deleted, and no decoder is reset for that', async () => {
    const held = trackResources();
    const { path, file } = await following('');
    const reset = jest.fn();
    const byte: Decoder<number> = { decode: (input) => (input.size > 0 ? input.take(1)[0] : NEED_MORE), reset };
    rotate(path, 'a');
    const seen = record(file.framed({ decoder: () => byte, encode: String }).values$());
    await eventually(() => expect(seen.values).toEqual([97]));
    reset.mockClear();
    rmSync(`${path}.1`);
    await eventually(() => expect(held().files).toBe(1));
    expect(reset).not.toHaveBeenCalled();
    await file.close();
  });

  it('is not read again when a later rotation overwrites it', async () => {
    const held = trackResources();
    const path = tempPath('old\n');
    const { file, gaps } = await followWithGaps(path);
    rotate(path, 'newer\n');
    await next(file, 2);
    writeFileSync(`${path}.1`, 'newer\n');
    const seen = record(file.lines$());
    await eventually(() => expect(held().files).toBe(1));
    expect([seen.values, gaps, file.checkpoint().oldFiles]).toEqual([[], [], undefined]);
    await file.close();
  });
});

describe('a checkpoint while a writer stays', () => {
  async function stopped() {
    const { path, old, file } = await afterLateLine();
    await file.close();
    appendFileSync(old, 'lf\n');
    appendFileSync(path, 'newer\n');
    return { path, old, from: JSON.parse(JSON.stringify(file.checkpoint())) as Checkpoint };
  }

  it('is of the newest file, and has the place in the old one beside that', async () => {
    const { from } = await stopped();
    expect(from).toMatchObject({ version: 1, offset: 4, oldFiles: [{ version: 1, offset: 9, lateWrites: true }] });
  });

  it('goes on in both with rotated', async () => {
    const { path, old, from } = await stopped();
    const { file, gaps } = await followWithGaps(path, { from, rotated: true });
    expect(file.checkpoint().oldFiles).toMatchObject([{ offset: 9 }]);
    expect(await next(file, 2)).toEqual(['newer', 'half']);
    appendFileSync(old, 'more\n');
    expect([await next(file, 1), gaps]).toEqual([['more'], []]);
  });

  it.each<[string, (old: string) => Promise<void> | void]>([
    ['compressed', async (old) => (writeFileSync(`${old}.gz`, gzipSync(await readFile(old))), rmSync(old))],
    ['quiet for long', (old) => utimesSync(old, 1e9, 1e9)],
  ])('reads the rest of an old file that has been %s', async (_, change) => {
    const { path, old, from } = await stopped();
    await change(old);
    const { file, gaps } = await followWithGaps(path, { from, rotated: true });
    expect([await all(file.lines$().pipe(take(2))), gaps]).toEqual([['newer', 'half'], []]);
    await file.close();
    // With nothing left to read, the next run is done with it.
    const last = (await followWithGaps(path, { from: file.checkpoint(), rotated: true })).file;
    const seen = record(last.lines$());
    await eventually(() => expect(last.checkpoint().oldFiles).toBeUndefined());
    expect(seen.values).toEqual([]);
    await last.close();
  });

  it.each([false, true])('tells onGap if the old file is not found (rotated: %s)', async (rotated) => {
    const { path, old, from } = await stopped();
    if (rotated) rmSync(old);
    const { file, gaps } = await followWithGaps(path, { from, rotated });
    expect([await next(file, 1), gaps]).toEqual([['newer'], ['replaced']]);
  });

  it.each<[string, (old: string) => void, string[]]>([
    ['first written late while it is stopped', (old) => appendFileSync(old, 'late\n'), ['late']],
    [
      'compressed with a late line',
      (old) => (writeFileSync(`${old}.gz`, gzipSync('old\nlate\n')), rmSync(old)),
      ['late'],
    ],
    ['deleted, which is no gap', (old) => rmSync(old), []],
  ])('has with rotated the place in a quiet file that is %s', async (_, change, lines) => {
    const { path, file: first } = await following('old\n', { rotated: true });
    rotate(path, 'new\n');
    await next(first, 2);
    await first.close();
    change(`${path}.1`);
    appendFileSync(path, 'newer\n');
    const { file, gaps } = await followWithGaps(path, { from: first.checkpoint(), rotated: true });
    expect([await next(file, 1 + lines.length), gaps]).toEqual([['newer', ...lines], []]);
    await expectNoLine(file);
  });

  it('is refused if its old files are damaged or too many', async () => {
    const { path, from } = await stopped();
    for (const oldFiles of ['app.log.1', [null], [{ ...from, offset: -1 }], Array(10).fill(from)]) {
      const error = await errorOf(followFile$(path, { from: { ...from, oldFiles } as Checkpoint }));
      expect(error.message).toMatch(/^from\b.* must be /);
    }
  });
});
