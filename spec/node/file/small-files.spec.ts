import { createHook } from 'node:async_hooks';
import fs, { appendFileSync } from 'node:fs';
import { withChannel } from 'rx-channels';
import { FileChannel } from 'rx-channels/node';
import { afterTest, owned, tempPath } from '../../support/resources.js';
import { all, one } from '../../support/values.js';

it('reads a small file with five calls of the thread pool, and none that a slow mount could block', async () => {
  const path = tempPath('a\nb\n');
  const blocking = (['statSync', 'fstatSync', 'readSync', 'closeSync'] as const).map((name) => jest.spyOn(fs, name));
  let calls = 0;
  const hook = createHook({ init: (_, type) => void (/^(FSREQ|FILEHANDLECLOSE)/.test(type) && calls++) }).enable();
  afterTest(() => [hook.disable(), jest.restoreAllMocks()]);
  expect(await all(withChannel(FileChannel.open$(path), (file) => file.lines$()))).toEqual(['a', 'b']);
  expect([calls, blocking.flatMap((spy) => spy.mock.calls)]).toEqual([5, []]);
});

it.each([1, 8190, 100_000])('sees %d bytes that are appended before and after the first read', async (size) => {
  const path = tempPath('a\n');
  const line = 'b'.repeat(size);
  const [early, late] = [owned(await one(FileChannel.open$(path))), owned(await one(FileChannel.open$(path)))];
  expect([await one(late.readLine$()), await one(late.readLine$())]).toEqual(['a', null]);
  appendFileSync(path, `${line}\n`);
  expect([await all(early.lines$()), await all(late.lines$())]).toEqual([['a', line], [line]]);
});
