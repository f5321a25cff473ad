// What Windows refuses is refused here in the same way, with EPERM.
import fs, { constants, readFileSync, renameSync, writeFileSync } from 'node:fs';
import { type FileHandle, open } from 'node:fs/promises';
import { FileChannel, type FileOptions } from 'rx-channels/node';
import { owned, tempPath } from '../../support/resources.js';
import { errorOf, one } from '../../support/values.js';

const refusal = () => Object.assign(new Error('operation not permitted'), { code: 'EPERM' });
const flagsOf = (fd: number) => parseInt(/flags:\s*(\d+)/.exec(readFileSync(`/proc/self/fdinfo/${fd}`, 'utf8'))![1], 8);
const channel = async (path: string, options?: FileOptions) => owned(await one(FileChannel.open$(path, options)));

beforeEach(async () => {
  const handle = await open(__filename);
  const prototype = Object.getPrototypeOf(handle) as FileHandle;
  await handle.close();
  const { truncate } = prototype;
  jest.spyOn(prototype, 'truncate').mockImplementation(function (this: FileHandle, size) {
    return flagsOf(this.fd) & constants.O_APPEND ? Promise.reject(refusal()) : truncate.call(this, size);
  });
  for (const method of ['sync', 'datasync'] as const) {
    jest.spyOn(prototype, method).mockImplementation(() => Promise.reject(refusal()));
    jest.spyOn(fs, `f${method}`).mockImplementation((_, done) => done(refusal()));
  }
});

afterEach(() => jest.restoreAllMocks());

it('truncates a file in append mode, and goes on appending', async () => {
  const path = tempPath('one two');
  const file = await channel(path, { append: true });
  await one(file.truncate$(3));
  await one(file.write$('!'));
  expect([readFileSync(path, 'utf8'), file.position()]).toEqual(['one!', 4]);
});

it('does not truncate another file that has taken the name', async () => {
  const path = tempPath('old');
  const file = await channel(path, { append: true });
  renameSync(path, `${path}.1`);
  writeFileSync(path, 'new');
  expect((await errorOf(file.truncate$(0))).name).toBe('AccessDeniedException');
  expect(readFileSync(path, 'utf8')).toBe('new');
});

it.each([true, false])('force$(%s) succeeds on a file that is only read', async (metaData) => {
  await expect(one((await channel(tempPath('a'))).force$(metaData))).resolves.toBeUndefined();
  expect(metaData ? fs.fsync : fs.fdatasync).toHaveBeenCalled();
});

it('force$ reports the refusal on a file that is written', async () => {
  expect((await errorOf((await channel(tempPath('a'), { write: true })).force$())).name).toBe('AccessDeniedException');
});
