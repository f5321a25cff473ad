import { createHook } from 'node:async_hooks';
import { appendFileSync } from 'node:fs';
import { withChannel } from 'rx-channels';
import { FileChannel } from 'rx-channels/node';
import { afterTest, owned, tempPath } from '../../support/resources.js';
import { all, one } from '../../support/values.js';

it('reads a small file with three calls of the thread pool', async () => {
  const path = tempPath('a\nb\n');
  // However slow the machine, the file counts as just opened.
  const clock = jest.spyOn(performance, 'now').mockReturnValue(0);
  let calls = 0;
  const hook = createHook({ init: (_, type) => void (/^(FSREQ|FILEHANDLECLOSE)/.test(type) && calls++) }).enable();
  afterTest(() => [hook.disable(), clock.mockRestore()]);
  expect(await all(withChannel(FileChannel.open$(path), (file) => file.lines$()))).toEqual(['a', 'b']);
  expect(calls).toBe(3);
});

it.each([1, 8190, 100_000])('sees %d bytes that are appended before and after the first read', async (size) => {
  const path = tempPath('a\n');
  const line = 'b'.repeat(size);
  const [early, late] = [owned(await one(FileChannel.open$(path))), owned(await one(FileChannel.open$(path)))];
  expect([await one(late.readLine$()), await one(late.readLine$())]).toEqual(['a', null]);
  appendFileSync(path, `${line}\n`);
  expect([await all(early.lines$()), await all(late.lines$())]).toEqual([['a', line], [line]]);
});
