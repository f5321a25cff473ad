import { appendFileSync, readdirSync, readFileSync, truncateSync } from 'node:fs';
import { open } from 'node:fs/promises';
import { dirname, join } from 'node:path';
import { pathToFileURL } from 'node:url';
import fc from 'fast-check';
import { ByteBuffer, type ByteChannel, Channels, withChannel } from 'rx-channels';
import { FileChannel, type FileOptions } from 'rx-channels/node';
import { defer, forkJoin, type Observable, take } from 'rxjs';
import { owned, socketPair, tempPath } from '../../support/resources.js';
import { all, bytes, errorOf, one, text } from '../../support/values.js';
import { eventually, openDescriptors } from '../support.js';

async function fileOf(content: string | Uint8Array, options: FileOptions = { read: true, write: true }) {
  const path = tempPath(content);
  const file = owned(await one(FileChannel.open$(path, options)));
  return { file, path, content: () => readFileSync(path, 'utf8') };
}

describe('one position and one order', () => {
  test('the position counts what was delivered, not what was read ahead', async () => {
    const { file } = await fileOf('é\r\nb\nc\nd\n');
    await one(file.readLine$());
    expect(file.position()).toBe(4);
    await all(file.lines$().pipe(take(2)));
    expect(file.position()).toBe(8);
  });

  test("a write at a position is no overlap for a write in Java's forms", async () => {
    const { file, content } = await fileOf('....');
    expect(await Promise.all([file.write('b', 2), file.write('a')])).toEqual([1, 1]);
    expect(content()).toBe('a.b.');
  });

  test('reads and writes run in the order of subscription', async () => {
    const { file, content } = await fileOf('aa\nbb\ncc\ndd\n');
    const results = forkJoin([file.readLine$(), file.write$('XX\n'), file.readLine$(), file.write$('Y'), file.size$()]);
    expect(await one(results)).toEqual(['aa', 3, 'cc', 1, 12]);
    expect([file.position(), content()]).toEqual([10, 'aa\nXX\ncc\nYd\n']);
  });

  test.each([
    ['a write', (file: FileChannel) => one(file.write$('x')), 'EW'],
    ['a write at a position', (file: FileChannel) => one(file.write$('x', 2)), 'xEW'],
    ['a seek', (file: FileChannel) => one(file.position$(2)), 'NEW'],
    ['truncation', (file: FileChannel) => one(file.truncate$(4)), 'NE'],
  ])('%s discards the read-ahead', async (_, act, line) => {
    const { file, path } = await fileOf('a\nold\n');
    await one(file.readLine$());
    truncateSync(path, 2);
    appendFileSync(path, 'NEW\n');
    await act(file);
    expect(await one(file.readLine$())).toBe(line);
  });

  test('operations that take a position leave it alone', async () => {
    const { file } = await fileOf('ab\ncd\n');
    const target = ByteBuffer.allocate(2);
    await one(file.readLine$());
    expect(await one(forkJoin([file.write$('Z', 0), file.read$(target, 0)]))).toEqual([1, 2]);
    expect([text(target.array()), file.position(), await one(file.readLine$())]).toEqual(['Zb', 3, 'cd']);
  });

  test('writes at a position count in unsent, and are held to maxQueuedBytes', async () => {
    const { file, content } = await fileOf('', { write: true, maxQueuedBytes: 4 });
    const started = one(file.write$('abc', 0));
    const queued = file.write$('XY', 0).subscribe();
    expect(file.unsent).toBe(5);
    const refused = errorOf(file.write$('Z', 0));
    queued.unsubscribe();
    expect(file.unsent).toBe(3);
    expect([(await refused).name, await started]).toEqual(['BufferOverflowException', 3]);
    expect([file.unsent, content()]).toEqual([0, 'abc']);
  });

  test('a write at a position that is cancelled after it started goes out, and fails later writes', async () => {
    const { file, content } = await fileOf('');
    const controller = new AbortController();
    const cancelled = errorOf(file.write$('abc', 0, { signal: controller.signal }));
    controller.abort();
    expect((await cancelled).name).toBe('CancellationException');
    expect((await errorOf(file.write$('x', 0))).name).toBe('IllegalStateException');
    await file.close();
    expect(content()).toBe('abc');
  });

  test('the end finishes a line, and is not final', async () => {
    const { file, path } = await fileOf('a\nb');
    expect(await all(file.lines$())).toEqual(['a', 'b']);
    expect(await one(file.read$())).toBeNull();
    appendFileSync(path, 'c\r');
    expect(await all(file.lines$())).toEqual(['c']);
    appendFileSync(path, '\nd\n');
    expect(await all(file.lines$())).toEqual(['d']);
  });

  test('readExactly$ succeeds once the rest has been appended', async () => {
    const { file, path } = await fileOf('ab');
    expect((await errorOf(file.readExactly$(4))).name).toBe('EOFException');
    appendFileSync(path, 'cd');
    expect(text(await one(file.readExactly$(4)))).toBe('abcd');
  });

  test('a write after a CRLF that straddles two chunks lands after the LF', async () => {
    const { file, content } = await fileOf(`${'a'.repeat(65_535)}\r\nb`);
    await one(file.readLine$());
    await one(file.write$('X'));
    expect(content().slice(-4)).toBe('a\r\nX');
  });

  test('buffered writes are seen by the reads, the size and the close that follow', async () => {
    const { file, content } = await fileOf('', { read: true, write: true, writeBufferSize: 65_536 });
    const results = forkJoin([file.writeLine$('a'), file.size$(), file.position$(0), file.readLine$()]);
    expect(await one(results)).toEqual([2, 2, file, 'a']);
    file.writeLine$('b').subscribe();
    await file.close();
    expect(content()).toBe('a\nb\n');
  });

  test('any mix of operations, subscribed at once, agrees with an array', async () => {
    const step = fc.tuple(fc.constantFrom('read', 'write', 'writeAt', 'seek', 'truncate'), fc.nat(150_000));
    const property = fc.asyncProperty(fc.array(step, { minLength: 1 }), fc.boolean(), async (steps, isBuffered) => {
      let model = Buffer.alloc(400_000, 'abcdefg');
      let position = 0;
      const { file, path } = await fileOf(model, { read: true, write: true, writeBufferSize: isBuffered ? 65_536 : 0 });
      const put = (data: Buffer, at: number) => {
        if (at + data.length > model.length) model = Buffer.concat([model], at + data.length);
        return data.copy(model, at);
      };
      const checks = steps.map(async ([kind, n], index) => {
        const data = Buffer.alloc(n + 1, index);
        if (kind === 'read') {
          const wanted = Buffer.from(model.subarray(position, position + n + 1));
          if (wanted.length <= n) return expect((await errorOf(file.readExactly$(n + 1))).name).toBe('EOFException');
          position += n + 1;
          expect(wanted.equals(await one(file.readExactly$(n + 1)))).toBe(true);
        } else if (kind === 'write') {
          position += put(data, position);
          await one(file.write$(data));
        } else if (kind === 'writeAt') {
          put(data, n);
          await one(file.write$(data, n));
        } else if (kind === 'seek') {
          await one(file.position$((position = n)));
        } else {
          model = model.subarray(0, n);
          position = Math.min(position, n);
          await one(file.truncate$(n));
        }
      });
      await Promise.all(checks);
      expect(file.position()).toBe(position);
      await file.close();
      expect(readFileSync(path).equals(model)).toBe(true);
    });
    await fc.assert(property, { seed: 20, numRuns: 25 });
  });
});

describe("a file's arguments", () => {
  const target = () => ByteBuffer.allocate(1);

  test('an undefined position is no position, and the options behind it count', async () => {
    const { file, content } = await fileOf('abcd');
    const options = { signal: AbortSignal.abort() };
    for (const operation$ of [file.read$(target(), undefined, options), file.write$('x', undefined, options)]) {
      expect((await errorOf(operation$)).name).toBe('CancellationException');
    }
    await one(forkJoin([file.read$(target(), undefined, {}), file.write$('B', undefined, {})]));
    await file.read(target(), undefined);
    await file.write('D', undefined);
    expect(content()).toBe('aBcD');
  });

  test('options in the place of another argument are refused, not dropped', async () => {
    const { file } = await fileOf('');
    expect((await errorOf(file.force$({ timeout: 1 } as never))).message).toMatch(/^metaData must be/);
  });

  test.each<[string, (file: FileChannel, at: number) => Observable<unknown>]>([
    ['read$', (file, at) => file.read$(target(), at)],
    ['write$', (file, at) => file.write$('x', at)],
    ['read', (file, at) => defer(() => file.read(target(), at))],
    ['write', (file, at) => defer(() => file.write('x', at))],
    ['position$', (file, at) => file.position$(at)],
    ['lock$', (file, at) => file.lock$(at, 1, false)],
    ['map$', (file, at) => file.map$('READ_ONLY', at, 1)],
    ['transferTo$', (file, at) => file.transferTo$(at, 1, file)],
  ])('%s names a position that is no number', async (_, act) => {
    const { file, content } = await fileOf('ab');
    expect((await errorOf(act(file, 1n as never))).message).toMatch(/^position must be a whole number.* not 1n/);
    expect((await errorOf(act(file, '1' as never))).message).toMatch(/^position must be a whole number.* not "1"/);
    expect(content()).toBe('ab');
  });

  test('a read at a position takes more room than one system call, or one array, can', async () => {
    const { file } = await fileOf('abc');
    const large = ByteBuffer.allocate(2 ** 31);
    const targets = [large, large.duplicate(), large.duplicate()];
    expect([await one(file.read$(large, 1)), await one(file.read$(targets, 0))]).toEqual([2, 3]);
    expect(text(large.array().subarray(0, 5))).toBe('bcabc');
  });
});

describe('opening a file', () => {
  test.each([
    ['NoSuchFileException', 'ENOENT', () => tempPath(), {}],
    ['FileAlreadyExistsException', 'EEXIST', () => tempPath(''), { write: true, createNew: true }],
    ['FileSystemException', 'EISDIR', () => dirname(tempPath()), {}],
    ['FileSystemException', 'ENOTDIR', () => join(tempPath(''), 'inner'), {}],
  ])('%s for %s names the path', async (name, code, makePath, options) => {
    const path = makePath();
    const error = await errorOf(FileChannel.open$(path, options));
    expect(error).toMatchObject({ name, code, message: expect.stringContaining(path) });
  });

  test('a file URL and channel options', async () => {
    const url = pathToFileURL(tempPath(bytes('é\n', 'latin1')));
    expect(await all(withChannel(FileChannel.open$(url, { charset: 'iso-8859-1' }), (f) => f.lines$()))).toEqual(['é']);
  });

  test('bad options and a signal that has fired create nothing', async () => {
    const path = tempPath();
    const options = { write: true, create: true };
    const errors = await Promise.all([
      errorOf(FileChannel.open$(path, { ...options, maxLineLength: -1 })),
      errorOf(FileChannel.open$(path, { ...options, signal: AbortSignal.abort() })),
    ]);
    expect(errors.map((error) => error.name)).toEqual(['IllegalArgumentException', 'CancellationException']);
    expect(readdirSync(dirname(path))).toEqual([]);
  });

  test('the signal covers the opening only', async () => {
    const controller = new AbortController();
    const file = owned(await one(FileChannel.open$(tempPath('a'), { signal: controller.signal })));
    controller.abort();
    expect(await one(file.readLine$())).toBe('a');
  });

  test('unsubscribing closes what was opened', async () => {
    const path = tempPath();
    const before = openDescriptors();
    FileChannel.open$(path, { write: true, create: true }).subscribe().unsubscribe();
    await eventually(() => expect(readdirSync(dirname(path))).toEqual(['file']));
    await eventually(() => expect(openDescriptors()).toBeLessThanOrEqual(before));
  });

  test('from() takes over a handle, and closes it even in mid-read', async () => {
    const handle = await open(tempPath('a\n'), 'r');
    const file = FileChannel.from(handle);
    const read = errorOf(file.readLine$());
    await file.close();
    expect([(await read).name, handle.fd]).toEqual(['AsynchronousCloseException', -1]);
  });

  test('a write that the system refuses fails later writes and the close', async () => {
    const file = FileChannel.from(await open(tempPath('a'), 'r'));
    expect(await errorOf(file.write$('xy'))).toMatchObject({ name: 'FileSystemException', code: 'EBADF' });
    expect((await errorOf(file.write$('z'))).code).toBe('EBADF');
    expect((await errorOf(file.close())).message).toContain('2 bytes were not delivered');
  });
});

test("TypeScript's own files give the lines of their whole text, from disk and over TCP", async () => {
  const entries = readdirSync(dirname(require.resolve('typescript')), { recursive: true, withFileTypes: true });
  const paths = entries.filter((entry) => entry.isFile()).map((entry) => join(entry.parentPath, entry.name));
  expect(paths.length).toBeGreaterThan(100);
  for (const path of paths) {
    const whole = new TextDecoder().decode(readFileSync(path)).split(/\r\n|\r|\n/);
    if (whole.at(-1) === '') whole.pop();
    const [sender, receiver] = await socketPair();
    const [fromDisk, overTcp] = await Promise.all([
      all(withChannel(FileChannel.open$(path), (file) => file.lines$())),
      all(receiver.lines$()).finally(() => receiver.close()),
      one(withChannel(FileChannel.open$(path), (file) => sender.writeAll$(file.chunks$()))).then(() => sender.close()),
    ]);
    for (const lines of [fromDisk, overTcp]) {
      const firstWrong = lines.findIndex((line, index) => line !== whole[index]);
      expect({ path, count: lines.length, firstWrong }).toEqual({ path, count: whole.length, firstWrong: -1 });
    }
  }
});

describe.each(['us-ascii', 'iso-8859-1', 'windows-1252'])('a file in %s', (charset) => {
  const everyByte = Array.from({ length: 256 }, (_, byte) => byte).filter((byte) => byte !== 10 && byte !== 13);
  const content = Uint8Array.from(everyByte.flatMap((byte) => [0x61, byte, 10]));
  const outcomes = (channel: ByteChannel) =>
    Promise.all(everyByte.map(() => one(channel.readLine$()).catch((error: Error) => error.message)));

  test.each(['report', 'replace'] as const)('reads each byte as any channel does, under %s', async (onMalformed) => {
    const { file } = await fileOf(content, { charset, onMalformed });
    expect(await outcomes(file)).toEqual(await outcomes(Channels.newChannel(content, { charset, onMalformed })));
  });
});

it('names a file that is missing', async () => {
  const path = tempPath();
  const error = await errorOf(FileChannel.open$(path));
  expect(error).toMatchObject({ name: 'NoSuchFileException', message: expect.stringContaining(path) });
});
