import {
  appendFileSync,
  fstatSync,
  mkdirSync,
  renameSync,
  rmSync,
  statSync,
  symlinkSync,
  writeFileSync,
} from 'node:fs';
import type { FileHandle } from 'node:fs/promises';
import { dirname, join } from 'node:path';
import fc from 'fast-check';
import { of, take } from 'rxjs';
import { Channels, ndjson } from 'rx-channels';
import { FileChannel, followFile$ } from 'rx-channels/node';
import { afterTest, tempPath } from '../../support/resources.js';
import { all, bytes, errorOf, one, record, text } from '../../support/values.js';
import { eventually } from '../support.js';
import {
  expectNoLine,
  follow,
  following,
  handlePrototype,
  keepWriting,
  looked,
  manualGrace,
  next,
  rotate,
  trackResources,
} from './support.js';

/** Makes the reads of the next handle to read `path` fail, until the function returned is called. */
async function breakReads(path: string, code: string) {
  const [prototype, { ino }] = [await handlePrototype(), statSync(path)];
  const read = Reflect.get(prototype, 'read') as (...args: unknown[]) => never;
  const broken = new Set<FileHandle>();
  const spy = jest.spyOn(prototype, 'read').mockImplementation(function (this: FileHandle, ...args) {
    if (broken.size === 0 && fstatSync(this.fd).ino === ino) broken.add(this);
    return broken.has(this) ? Promise.reject(Object.assign(new Error(code), { code })) : read.apply(this, args);
  });
  afterTest(() => spy.mockRestore());
  return () => spy.mockRestore();
}

describe('followFile$', () => {
  it('holds back a line, or a character, that is still being written', async () => {
    const { path, file } = await following(bytes('a\nhalf é').subarray(0, -1));
    expect(await next(file, 1)).toEqual(['a']);
    await expectNoLine(file);
    appendFileSync(path, bytes('é\n').subarray(1));
    expect(await next(file, 1)).toEqual(['half é']);
  });

  it.each<[string, string | Uint8Array, string | Uint8Array, string]>([
    ['a whole line', 'old\n', 'new\n', 'new'],
    ['half a line', 'old\nha', 'lf\n', 'half'],
    ['half of a CRLF', 'old\r', '\nnew\n', 'new'],
    ['a very long half', 'x'.repeat(70_000), '!\n', `${'x'.repeat(70_000)}!`],
    ['UTF-16', bytes('\ufeffold\nha', 'utf16le'), bytes('lf\n', 'utf16le'), 'half'],
    ['nothing', '', '\ufeffnew\n', 'new'],
  ])("starts from the 'end' of a file that ends in %s", async (_, content, added, line) => {
    const { path, file } = await following(content, { from: 'end' });
    appendFileSync(path, added);
    expect(await next(file, 1)).toEqual([line]);
  });

  it("starts from the 'end' after half a line that is far over maxLineLength already", async () => {
    const { path, file } = await following('x'.repeat(70_000), { from: 'end', maxLineLength: 1000 });
    appendFileSync(path, 'x\nnew\n');
    expect(await next(file, 1)).toEqual(['new']);
  });

  it('starts the last lines before the end, wherever its blocks fall', async () => {
    const piece = fc.oneof(
      fc.constantFrom('\n', '\r', '\r\n', 'a', '\u0a0d'),
      fc.integer({ min: -4, max: 0 }).map((slack) => `${'b'.repeat(16_383 + slack)}\r\n`),
    );
    const path = tempPath();
    const property = fc.asyncProperty(
      fc.array(piece, { maxLength: 24, size: 'max' }),
      fc.nat(12),
      fc.constantFrom('any', 'lf', 'crlf', 'cr'),
      fc.constantFrom('utf8', 'utf16le'),
      async (pieces, lastLines, lineEnding, encoding) => {
        const [old, added] = [bytes(`\ufeff${pieces.join('')}half`, encoding), bytes('!\r\n', encoding)];
        const lines = await all(Channels.newChannel([old, added], { lineEnding }).lines$());
        const expected = lines.slice(0, lineEnding === 'cr' ? -1 : undefined).slice(-lastLines - 1);
        writeFileSync(path, old);
        const file = await follow(path, { from: { lastLines }, lineEnding });
        appendFileSync(path, added);
        expect(await next(file, expected.length)).toEqual(expected);
        await file.close();
      },
    );
    await fc.assert(property, { seed: 7, numRuns: 120 });
  });

  it.each(['any', 'crlf'] as const)(
    'looks back over lines as long as maxLineLength, ended by %s',
    async (lineEnding) => {
      for (const length of [65_532, 65_533, 65_535, 65_536, 200_000]) {
        const lines = ['b', 'x'.repeat(length), 'y'.repeat(length), 'z'.repeat(length)];
        const options = { from: { lastLines: 3 }, maxLineLength: length, lineEnding };
        const { path, file } = await following(`a\r\n${lines.join('\r\n')}`, options);
        appendFileSync(path, '\r\n');
        expect(await next(file, 4)).toEqual(lines);
      }
    },
  );

  it('looks no further back than a line far over maxLineLength, and refuses a count that is none', async () => {
    const options = { from: { lastLines: 9 }, maxLineLength: 1000 };
    const { path, file } = await following(`a\n${'x'.repeat(70_000)}\nb\nc\n`, options);
    expect(await next(file, 2)).toEqual(['b', 'c']);
    expect((await errorOf(followFile$(path, { from: { lastLines: -1 } }))).message).toContain('from.lastLines');
  });

  it('stops looking back once nobody waits', async () => {
    const path = tempPath('line\n'.repeat(400_000));
    const prototype = await handlePrototype();
    const held = trackResources();
    const reads = jest.spyOn(prototype, 'read');
    afterTest(() => reads.mockRestore());
    const opening = followFile$(path, { from: { lastLines: 1e9 } }).subscribe();
    await eventually(() => expect(reads.mock.calls.length).toBeGreaterThan(1));
    opening.unsubscribe();
    const readsSoFar = reads.mock.calls.length;
    await eventually(() => expect(held().files).toBe(0));
    expect(reads).toHaveBeenCalledTimes(readsSoFar);
  });

  it('waits for a file and its folder, and reads it from the start', async () => {
    const path = join(tempPath(), 'app.log');
    const file = await follow(path, { from: 'end' });
    const from = file.checkpoint();
    expect(from).toMatchObject({ offset: 0, file: null });
    mkdirSync(dirname(path));
    writeFileSync(path, 'a\n');
    expect([await next(file, 1), await next(await follow(path, { from }), 1)]).toEqual([['a'], ['a']]);
  });

  describe.each<[string, (path: string, content: string | Uint8Array) => void]>([
    ['rotated', rotate],
    ['truncated', writeFileSync],
    ['deleted', (path, content) => (rmSync(path), writeFileSync(path, content))],
  ])('when the file is %s', (_, replace) => {
    it.each<[string, string | Uint8Array, string | Uint8Array, string[]]>([
      ['joins no lines', 'a\nunfinished', 'b\n', ['unfinished', 'b']],
      ['sees that the new one is longer', 'a\n', 'longer\nb\n', ['longer', 'b']],
      ['joins no CR and LF', 'a\r', '\nb\n', ['', 'b']],
      ['follows the new byte order mark', 'a\n', bytes('\ufeffé\n', 'utf16le'), ['é']],
      ['forgets the old byte order mark', bytes('\ufeffa\n', 'utf16le'), 'é\n', ['é']],
    ])('%s', async (_, before, after, lines) => {
      const { path, file } = await following(before);
      await next(file, 1);
      replace(path, after);
      expect(await next(file, lines.length)).toEqual(lines);
      expect(file.consumed).toBe(Buffer.byteLength(before) + Buffer.byteLength(after));
    });
  });

  it('passes a file that holds only a byte order mark, and the rest of a line that was too long', async () => {
    const { path, file } = await following('\ufeff', { maxLineLength: 5 });
    rotate(path, 'much too long');
    expect((await errorOf(file.readLine$())).name).toBe('LineTooLongException');
    rotate(path, 'a\n');
    expect(await next(file, 1)).toEqual(['a']);
  });

  it('stays with the renamed file while the new one is empty', async () => {
    const { path, file } = await following('ha');
    rotate(path, '');
    await expectNoLine(file);
    appendFileSync(`${path}.1`, 'lf\n');
    appendFileSync(path, 'new\n');
    expect(await next(file, 2)).toEqual(['half', 'new']);
  });

  it('repeats nothing when a rotation is undone', async () => {
    const held = trackResources();
    const { path, file } = await following('a\nha');
    expect(await next(file, 1)).toEqual(['a']);
    rotate(path, '');
    await looked();
    expect(held().files).toBe(2);
    renameSync(`${path}.1`, path);
    await expectNoLine(file);
    appendFileSync(path, 'lf\n');
    expect(await next(file, 1)).toEqual(['half']);
    await eventually(() => expect(held().files).toBe(1));
  });

  it('refuses a URL that names no file, as FileChannel.open$ does', async () => {
    for (const open$ of [followFile$, FileChannel.open$]) {
      const error = await errorOf(open$(new URL('data:,x')));
      expect([error.name, error.message]).toEqual(['IllegalArgumentException', expect.stringContaining('a file URL')]);
    }
  });

  it('gives a second writer of the renamed file its grace', async () => {
    const { rotationGrace, pass } = manualGrace();
    const { path, file } = await following('', { rotationGrace });
    rotate(path, 'new\n');
    await expectNoLine(file);
    appendFileSync(`${path}.1`, 'late\n');
    expect(await next(file, 1)).toEqual(['late']);
    // The second is needed if the first began before the write.
    void pass().then(pass);
    expect(await next(file, 1)).toEqual(['new']);
  });

  it('stays with a renamed file that is not quiet, though the reader is behind', async () => {
    const { rotationGrace, pass, started } = manualGrace();
    const { path, file } = await following('old\n', { rotationGrace });
    let written = 0;
    const stop = await keepWriting(path, () => (written++, 'late\n'));
    rotate(path, 'new\n');
    await pass();
    await started();
    stop();
    await next(file, 1 + written);
    await expectNoLine(file);
    appendFileSync(`${path}.1`, 'last\n');
    void pass().then(pass);
    expect(await next(file, 2)).toEqual(['last', 'new']);
  });

  it('keeps 64 files for a reader that is behind, and then says that one was missed', async () => {
    const held = trackResources();
    const { path, file } = await following('0\n', { pollInterval: 1 });
    for (let i = 1; i <= 65; i++) {
      rotate(path, `${i}\n`, i);
      await looked();
    }
    expect(held().files).toBe(64);
    const seen = record(file.lines$());
    await eventually(() => expect(seen.error?.message).toContain('A file was missed'));
    expect(seen.values).toEqual(Array.from({ length: 64 }, (_, i) => String(i)));
    expect(await next(file, 1)).toEqual(['65']);
  });

  it('gives each line around a rotation a checkpoint in its own file', async () => {
    const { path, file } = await following('a\nb\nc');
    rotate(path, 'd\ne\n');
    const checkpoints$ = file.lines$().pullMap(() => of(file.checkpoint()));
    const [a, b, c, d] = await all(checkpoints$.pipe(take(4)));
    const resume = async (path: string, from: typeof a) => (await next(await follow(path, { from }), 1))[0];
    expect([a, b, c, d].map(({ offset }) => offset)).toEqual([2, 4, 5, 2]);
    expect([await resume(`${path}.1`, a), await resume(path, c), await resume(path, d)]).toEqual(['b', 'd', 'e']);
  });

  it('makes no line of a piece that a truncation cut off from its rest', async () => {
    const line = 'x'.repeat(999);
    const { path, file } = await following(`${line}\n`.repeat(200));
    await next(file, 1);
    writeFileSync(path, 'new\n');
    const seen = record(file.lines$());
    await eventually(() => expect(new Set(seen.values)).toEqual(new Set([line, 'new'])));
  });

  it('joins no frames or records either, and loses none of their bytes', async () => {
    const { path, file } = await following('1\n2');
    rotate(path, '3\nab');
    expect(await all(file.framed(ndjson()).values$().pipe(take(3)))).toEqual([1, 2, 3]);
    rotate(path, 'cdef');
    expect(await errorOf(file.readExactly$(4))).toMatchObject({ name: 'EOFException', offset: 2 });
    expect([text(await one(file.read$())), text(await one(file.readExactly$(4)))]).toEqual(['ab', 'cdef']);
  });

  it('False truncation: repeats nothing of a file that grows between a stat and a read', async () => {
    const path = tempPath('0\n');
    const [prototype, { ino }] = [await handlePrototype(), statSync(path)];
    const read = Reflect.get(prototype, 'read') as (...args: unknown[]) => never;
    let written = 1;
    const spy = jest.spyOn(prototype, 'read').mockImplementation(function (this: FileHandle, ...args) {
      if (written < 50 && fstatSync(this.fd).ino === ino) appendFileSync(path, `${written++}\n`);
      return read.apply(this, args);
    });
    afterTest(() => spy.mockRestore());
    const file = await follow(path);
    expect(await next(file, 50)).toEqual(Array.from({ length: 50 }, (_, i) => String(i)));
    await expectNoLine(file);
  });

  it('reports once a replaced file that cannot be read, drops its partial line, and goes on', async () => {
    const { path, file } = await following('old\nhal');
    await next(file, 1);
    await breakReads(path, 'EIO');
    rotate(path, 'new\n');
    expect(await errorOf(file.readLine$())).toMatchObject({ code: 'EIO', message: expect.stringMatching(/skipped/) });
    expect(await next(file, 1)).toEqual(['new']);
  });

  it('leaves a stale handle, though the new file has the same inode', async () => {
    const { path, file } = await following('old\nhal');
    await next(file, 1);
    await breakReads(path, 'ESTALE');
    writeFileSync(path, 'new\n');
    expect(await errorOf(file.readLine$())).toMatchObject({ name: 'FileSystemException', code: 'ESTALE' });
    expect(await next(file, 1)).toEqual(['new']);
  });

  it('loses nothing to a fault of the file that still has the name', async () => {
    const { path, file } = await following('old\nhal');
    await next(file, 1);
    const mend = await breakReads(path, 'EIO');
    expect(await errorOf(file.readLine$())).toMatchObject({ code: 'EIO' });
    mend();
    appendFileSync(path, 'f\n');
    expect(await next(file, 1)).toEqual(['half']);
  });

  it('hears of changes from the folder, without polling', async () => {
    const { path, file } = await following('', { pollInterval: 60_000 });
    await expectNoLine(file);
    const lines = next(file, 2);
    appendFileSync(path, 'a\n');
    rotate(path, 'b\n');
    expect(await lines).toEqual(['a', 'b']);
  });

  it('polls where the folder tells nothing, as behind a symbolic link', async () => {
    const [target, link] = [tempPath(''), tempPath()];
    symlinkSync(target, link);
    const file = await follow(link);
    await expectNoLine(file);
    rotate(target, 'a\n');
    expect(await next(file, 1)).toEqual(['a']);
  });

  it('reports what cannot be followed, and goes on once it is mended', async () => {
    const { path, file } = await following();
    mkdirSync(path);
    expect((await errorOf(followFile$(path))).message).toContain('not a regular file');
    expect((await errorOf(file.readLine$())).message).toContain('not a regular file');
    rmSync(path, { recursive: true });
    writeFileSync(path, 'a\n');
    expect(await next(file, 1)).toEqual(['a']);
    expect((await errorOf(followFile$(path, { from: 'middle' as never }))).message).toContain("'start', 'end' or");
  });

  it('wakes a waiting read on closing, and leaves no descriptor or timer', async () => {
    const held = trackResources();
    const { path, file } = await following('', { rotationGrace: 60_000 });
    rotate(path, 'a\n');
    await expectNoLine(file);
    // The timers are the poll's and the grace's.
    await eventually(() => expect(held()).toEqual({ files: 2, timers: 2, watchers: 1 }));
    const read = errorOf(file.readLine$());
    await file.close();
    expect((await read).name).toBe('AsynchronousCloseException');
    expect(held()).toEqual({ files: 0, timers: 0, watchers: 0 });
  });
});
