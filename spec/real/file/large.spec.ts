// It takes gigabytes of memory and of disk, which is too much for `npm test`.
import { ByteBuffer } from 'rx-channels';
import { FileChannel } from 'rx-channels/node';
import { owned, tempPath } from '../../support/resources.js';
import { one } from '../../support/values.js';

test('more than 2 GiB are written and read at a position, each byte in its place', async () => {
  const size = 2 ** 31 + 5;
  const marked = [0, 2 ** 30 - 1, 2 ** 30, 2 ** 31 - 1, 2 ** 31, size - 1];
  const data = new Uint8Array(size);
  marked.forEach((at, index) => (data[at] = index + 1));
  const file = owned(await one(FileChannel.open$(tempPath(''), { read: true, write: true })));

  expect([await one(file.write$(data, 7)), await one(file.size$())]).toEqual([size, size + 7]);
  for (const at of marked) data[at] = 0;
  expect(await one(file.read$(ByteBuffer.wrap(data), 7))).toBe(size);
  expect(marked.map((at) => data[at])).toEqual([1, 2, 3, 4, 5, 6]);
});
