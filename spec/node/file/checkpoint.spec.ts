import { appendFileSync, renameSync, statSync, truncateSync, writeFileSync } from 'node:fs';
import fc from 'fast-check';
import { withChannel } from 'rx-channels';
import { charsetForName } from 'rx-channels/charsets';
import { type Checkpoint, FileChannel, type FileOptions, followFile$ } from 'rx-channels/node';
import { of, take } from 'rxjs';
import { owned, tempPath } from '../../support/resources.js';
import { all, bytes, errorOf, hex, one } from '../../support/values.js';

const stored = (checkpoint: Checkpoint) => JSON.parse(JSON.stringify(checkpoint)) as Checkpoint;

const HEADER = `${'#'.repeat(1100)}\n`;
const TWO_LINES = `${HEADER}${'1'.repeat(1100)}\r`;

/** After both of `TWO_LINES`. Users have stored such text, so it must open for ever: never edit it. */
const versionOne = (path: string) =>
  '{"version":1,"offset":2202,"pendingLf":true,"skipLine":false,"charset":"UTF-8",' +
  `"file":{"inode":"${statSync(path, { bigint: true }).ino}","samples":[` +
  '{"offset":0,"length":1024,"sha256":"35ec88b3d7257f34fd068beb93a3d08596007e0be7f27eb2d5b292888852c669"},' +
  '{"offset":1178,"length":1024,"sha256":"78a31bdbe369f761162d93c0c1018edf59b621721213af28fef1ec5f89336b2e"}]}}';

const rows = (name: string, count: number) => Array.from({ length: count }, (_, i) => `${name} ${i}\n`).join('');

describe.each([
  ['FileChannel.open$', FileChannel.open$],
  ['followFile$', followFile$],
])('checkpoints of %s', (_, open$) => {
  const open = async (path: string, options?: FileOptions) =>
    owned(await one<FileChannel>(open$(path, options) as never));
  const nextLine = async (path: string, options: FileOptions) => one((await open(path, options)).readLine$());

  /** The checkpoint after the first line, taken once the channel is closed. */
  async function afterFirstLine(content: string | Uint8Array, options?: FileOptions) {
    const path = tempPath(content);
    const file = await open(path, options);
    await one(file.readLine$());
    await file.close();
    return { path, from: stored(file.checkpoint()) };
  }

  it('writes version 1', async () => {
    const path = tempPath(TWO_LINES);
    const file = await open(path);
    await all(file.lines$().pipe(take(2)));
    expect(JSON.stringify(file.checkpoint())).toBe(versionOne(path));
  });

  it('opens a stored version 1, and holds the file to each of its samples', async () => {
    const content = `${TWO_LINES}\nnext\n`;
    const path = tempPath(content);
    const from = JSON.parse(versionOne(path)) as Checkpoint;
    expect(await nextLine(path, { from })).toBe('next');
    for (const changed of [content.replace('#', '!'), content.replace('1\r', '2\r')]) {
      writeFileSync(path, changed);
      expect(await nextLine(path, { from })).toHaveLength(1100);
    }
  });

  it('goes on with exactly the next line from a checkpoint taken inside pullMap', async () => {
    const line = fc.tuple(fc.constantFrom('a', 'é€', '\ufeffb', 'c'.repeat(700)), fc.constantFrom('\n', '\r', '\r\n'));
    const property = fc.asyncProperty(
      fc.array(line, { minLength: 2, maxLength: 6 }),
      fc.constantFrom('utf8' as const, 'utf16le' as const),
      async (lines, encoding) => {
        const path = tempPath(bytes('\ufeff' + lines.flat().join(''), encoding));
        const file = await open(path);
        const checkpoints$ = file.lines$().pullMap(() => of(stored(file.checkpoint())));
        const checkpoints = await all(checkpoints$.pipe(take(lines.length - 1)));
        const next = await Promise.all(checkpoints.map((from) => nextLine(path, { from })));
        expect(next).toEqual(lines.slice(1).map(([text]) => text));
      },
    );
    await fc.assert(property, { seed: 21, numRuns: 12 });
  });

  it.each<[string, (path: string) => void]>([
    [
      'replaced by one that starts alike',
      (path) => {
        writeFileSync(`${path}.new`, 'first\nold\n');
        renameSync(`${path}.new`, path);
      },
    ],
    ['rewritten on its inode, past the offset', (path) => writeFileSync(path, 'first\nnew and longer\n')],
    ['truncated', (path) => truncateSync(path, 6)],
  ])('starts again in a file that was %s', async (_, change) => {
    const { path, from } = await afterFirstLine('first\nold\n');
    change(path);
    expect(await nextLine(path, { from })).toBe('first');
  });

  it('starts again in a file that was cut after its fingerprinted head', async () => {
    const path = tempPath('first\n' + 'line\n'.repeat(1000));
    const file = await open(path);
    await all(file.lines$().pipe(take(900)));
    truncateSync(path, 2000);
    expect(await nextLine(path, { from: file.checkpoint() })).toBe('first');
  });

  describe.each([10, 30_000])('in a file of %i rows that is written anew behind the same header', (count) => {
    async function halfRead() {
      const path = tempPath(HEADER + rows('old', count));
      const file = await open(path);
      await all(file.lines$().pipe(take(1 + count / 2)));
      return { path, file, rewrite: () => writeFileSync(path, HEADER + rows('new', 2 * count)) };
    }

    it('starts again, though the checkpoint was taken after that', async () => {
      const { path, file, rewrite } = await halfRead();
      appendFileSync(path, 'more\n');
      expect(await nextLine(path, { from: file.checkpoint() })).toBe(`old ${count / 2}`);
      rewrite();
      expect(await nextLine(path, { from: file.checkpoint() })).toBe(HEADER.trim());
    });

    it('starts again from the checkpoint of a channel that resumed, and read nothing', async () => {
      const { path, file, rewrite } = await halfRead();
      const from = (await open(path, { from: file.checkpoint() })).checkpoint();
      expect(await nextLine(path, { from })).toBe(`old ${count / 2}`);
      rewrite();
      expect(await nextLine(path, { from })).toBe(HEADER.trim());
    });
  });

  it('knows more of a file than its latest chunk, which may be one byte', async () => {
    const path = tempPath(`${HEADER}old\n`);
    const file = await open(path);
    await all(file.lines$().pipe(take(2)));
    appendFileSync(path, '\n');
    await one(file.readLine$());
    writeFileSync(path, `${HEADER}new\n\nnext\n`);
    expect(await nextLine(path, { from: file.checkpoint() })).toBe(HEADER.trim());
  });

  it('describes the file that was read, though it has been rewritten since', async () => {
    const path = tempPath('a\nb\n');
    const file = await open(path);
    await one(file.readLine$());
    writeFileSync(path, 'c\nd\n');
    expect(await nextLine(path, { from: file.checkpoint() })).toBe('c');
  });

  it('goes on skipping a line that was too long', async () => {
    const path = tempPath('much too long');
    const file = await open(path, { maxLineLength: 5 });
    expect((await errorOf(file.readLine$())).name).toBe('LineTooLongException');
    appendFileSync(path, ' still\nnext\n');
    expect(await nextLine(path, { from: file.checkpoint() })).toBe('next');
  });

  it('keeps a chosen charset, also for a new file, unless another is given', async () => {
    const { path, from } = await afterFirstLine(hex('61 0A 80 0A'), { charset: 'windows-1252' });
    expect(await nextLine(path, { from })).toBe('€');
    expect(await nextLine(path, { from, charset: 'latin1' })).toBe('\x80');
    expect(await nextLine(tempPath(hex('E9 0A')), { from })).toBe('é');
  });

  it('asks for a charset that is not a core one', async () => {
    const charset = charsetForName('koi8-r');
    const { path, from } = await afterFirstLine(hex('61 0A C1 0A'), { charset });
    expect((await errorOf(open$(path, { from }))).message).toContain('charsetForName("KOI8-R")');
    expect(await nextLine(path, { from, charset })).toBe('а');
  });

  it('says what is wrong with a checkpoint', async () => {
    const { path, from } = await afterFirstLine('a\n');
    const withSample = (fault: object) => ({
      ...from,
      file: { ...from.file, samples: [{ ...from.file!.samples[0], ...fault }] },
    });
    const faults: [unknown, RegExp][] = [
      [JSON.stringify(from), /JSON\.parse/],
      [{}, /from must be .*a checkpoint/],
      [{ version: 2 }, /version 2.*Upgrade/],
      [{ ...from, offset: -1 }, /from\.offset/],
      [{ ...from, pendingLf: 1 }, /from\.pendingLf/],
      [{ ...from, file: 7 }, /from\.file must/],
      [{ ...from, file: { ...from.file, inode: 7 } }, /from\.file\.inode/],
      [{ ...from, file: { inode: '7', samples: 7 } }, /from\.file\.samples must/],
      [withSample({ offset: -1 }), /samples\[0\]\.offset/],
      [withSample({ length: 1025 }), /at most 1024/],
      [withSample({ sha256: 'ab' }), /samples\[0\]\.sha256/],
    ];
    for (const [bad, message] of faults) {
      const error = await errorOf(open$(path, { from: bad as Checkpoint }));
      expect([error.name, error.message]).toEqual(['IllegalArgumentException', expect.stringMatching(message)]);
    }
  });
});

describe("a FileChannel's checkpoint", () => {
  const rest = (path: string, from: Checkpoint) =>
    all(withChannel(FileChannel.open$(path, { from }), (file) => file.lines$()));

  it('is right after a seek, and after its own write to the head', async () => {
    const path = tempPath('a\nb\nc\n');
    const file = owned(await one(FileChannel.open$(path, { read: true, write: true })));
    await one(file.position$(2));
    expect(file.checkpoint().file!.samples).toMatchObject([{ offset: 0, length: 6 }]);
    expect(await rest(path, file.checkpoint())).toEqual(['b', 'c']);
    await one(file.write$('B\n'));
    expect(await rest(path, file.checkpoint())).toEqual(['c']);
  });

  it.each<[string, (file: FileChannel) => Promise<unknown>]>([
    ['a seek', (file) => one(file.position$(2))],
    ['a write', (file) => one(file.write$('A\n'))],
  ])('knows its file when it is taken after %s and closing', async (_, act) => {
    const path = tempPath('a\nb\n');
    const file = await one(FileChannel.open$(path, { read: true, write: true }));
    await act(file);
    await file.close();
    expect(await rest(path, file.checkpoint())).toEqual(['b']);
    writeFileSync(path, 'x\ny\n');
    expect(await rest(path, file.checkpoint())).toEqual(['x', 'y']);
  });

  it.each<[string, (file: FileChannel) => Promise<unknown>]>([
    ['a seek', () => Promise.resolve()],
    [
      'its own write to what it had read',
      (file) => all(file.lines$()).then(() => one(file.write$('A', HEADER.length))),
    ],
    ['its own truncation', (file) => all(file.lines$()).then(() => one(file.truncate$(HEADER.length + 4)))],
  ])('knows what is behind the header after %s, open or closed', async (_, act) => {
    for (const isClosed of [false, true]) {
      const path = tempPath(`${HEADER}a\nb\nc\n`);
      const file = owned(await one(FileChannel.open$(path, { read: true, write: true })));
      await act(file);
      await one(file.position$(HEADER.length + 2));
      if (isClosed) await file.close();
      const from = file.checkpoint();
      expect((await rest(path, from))[0]).toBe('b');
      writeFileSync(path, `${HEADER}x\ny\nz\n`);
      expect(await rest(path, from)).toHaveLength(4);
    }
  });

  it.each<[string, (file: FileChannel) => Promise<unknown>]>([
    ['a seek', (file) => one(file.position$(2))],
    ['a write', (file) => one(file.write$('A\n'))],
  ])('knows its file when it is taken after %s, while closing', async (_, act) => {
    const path = tempPath('a\nb\n');
    const file = await one(FileChannel.open$(path, { read: true, write: true }));
    await act(file);
    const [closing, from] = [file.close(), file.checkpoint()];
    await closing;
    expect(await rest(path, from)).toEqual(['b']);
    writeFileSync(path, 'a new line\n');
    expect(await rest(path, from)).toEqual(['a new line']);
  });

  it('knows its file after a write that the close had to finish', async () => {
    const path = tempPath('a\nb\n');
    const file = await one(FileChannel.open$(path, { read: true, write: true }));
    file.write$('A\n').subscribe({ error() {} });
    await file.close();
    expect(await rest(path, file.checkpoint())).toEqual(['b']);
    writeFileSync(path, 'a new line\n');
    expect(await rest(path, file.checkpoint())).toEqual(['a new line']);
  });

  it('needs a file that is read', async () => {
    const path = tempPath('a\n');
    const file = owned(await one(FileChannel.open$(path, { append: true })));
    expect(() => file.checkpoint()).toThrow('no input');
    const from = JSON.parse(versionOne(path)) as Checkpoint;
    expect((await errorOf(FileChannel.open$(path, { append: true, from }))).message).toContain('read: true');
  });
});

it("a file takes from: 'start', as a followed one does", async () => {
  expect(await all(withChannel(FileChannel.open$(tempPath('a'), { from: 'start' }), (f) => f.lines$()))).toEqual(['a']);
});
