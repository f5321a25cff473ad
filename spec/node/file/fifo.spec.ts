import { execFileSync } from 'node:child_process';
import { closeSync, constants, openSync, readSync } from 'node:fs';
import { readFile, writeFile } from 'node:fs/promises';
import { FileChannel, type FileOptions } from 'rx-channels/node';
import type { OperationOptions } from 'rx-channels';
import { afterTest, owned, tempPath } from '../../support/resources.js';
import { all, errorOf, one } from '../../support/values.js';
import { eventually, MIB, openDescriptors, pattern } from '../support.js';

function fifo() {
  const path = tempPath();
  execFileSync('mkfifo', [path]);
  return path;
}

const open = async (path: string, options?: FileOptions & OperationOptions) =>
  owned(await one(FileChannel.open$(path, options)));

describe('a FIFO', () => {
  it('opens before its writer, and ends when that leaves', async () => {
    const path = fifo();
    const file = await open(path);
    expect((await errorOf(file.readLine$({ timeout: 20 }))).name).toBe('InterruptedByTimeoutException');
    await writeFile(path, 'a\nb');
    expect(await all(file.lines$())).toEqual(['a', 'b']);
    expect(() => file.checkpoint()).toThrow('not a regular file');
  });

  it('ends for a writer that was there first, and wrote nothing', async () => {
    const path = fifo();
    const written = writeFile(path, '');
    expect(await all((await open(path)).lines$())).toEqual([]);
    await written;
  });

  it('waits for a reader before it is written, and carries more than it holds', async () => {
    const path = fifo();
    expect((await errorOf(open(path, { write: true, timeout: 20 }))).name).toBe('InterruptedByTimeoutException');
    const [writer, reader] = await Promise.all([open(path, { write: true }), open(path)]);
    const chunks = all(reader.chunks$());
    await one(writer.write$(pattern(MIB)));
    await writer.close();
    expect(Buffer.concat(await chunks).equals(pattern(MIB))).toBe(true);
  });

  it('counts each page that a slow reader takes as progress', async () => {
    const path = fifo();
    const fd = openSync(path, constants.O_RDONLY | constants.O_NONBLOCK);
    afterTest(() => closeSync(fd));
    const writer = await open(path, { write: true });
    const beyondPipe = MIB - 65_536;
    writer.write$(pattern(MIB)).subscribe({ error() {} });
    await eventually(() => expect(writer.unsent).toBe(beyondPipe));
    readSync(fd, new Uint8Array(4096));
    await eventually(() => expect(writer.unsent).toBe(beyondPipe - 4096));
  });

  it('gives up closing when its reader takes nothing', async () => {
    const path = fifo();
    await open(path);
    const writer = await open(path, { write: true, closeTimeout: 30 });
    writer.write$(pattern(MIB)).subscribe({ error() {} });
    expect((await errorOf(writer.close())).message).toContain('bytes were not delivered');
  });
});

it.each([
  ['FIFOs', fifo],
  // Each opening makes a new terminal, on which nobody types.
  ['terminals', () => '/dev/ptmx'],
])('reads that wait on %s hold no pool thread, and closing wakes them', async (_, path) => {
  const before = openDescriptors();
  const files = await Promise.all(Array.from({ length: 6 }, () => open(path())));
  const reads = files.map(async (file) => (await errorOf(file.read$())).name);
  await errorOf(files[0].read$({ timeout: 10 }));
  expect(await readFile(tempPath('free'), 'utf8')).toBe('free');
  await Promise.all(files.map((file) => file.close()));
  expect(new Set(await Promise.all(reads))).toEqual(new Set(['AsynchronousCloseException']));
  await eventually(() => expect(openDescriptors()).toBeLessThanOrEqual(before));
});

it('reads and writes a terminal, which echoes', async () => {
  const terminal = await open('/dev/ptmx', { read: true, write: true });
  const line = one(terminal.readLine$());
  await one(terminal.writeLine$('typed'));
  expect(await line).toBe('typed');
});
