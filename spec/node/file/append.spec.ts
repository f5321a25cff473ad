import { createWriteStream, readFileSync } from 'node:fs';
import { type ByteChannel, withChannel } from 'rx-channels';
import { FileChannel, streamChannel } from 'rx-channels/node';
import { type Observable, of } from 'rxjs';
import { tempPath } from '../../support/resources.js';
import { one } from '../../support/values.js';

describe.each<[string, (path: string) => Observable<ByteChannel>]>([
  ['files in append mode', (path) => FileChannel.open$(path, { append: true })],
  ['streams that append', (path) => of(streamChannel(createWriteStream(path, { flags: 'a' })))],
])('two %s', (_, open$) => {
  it.each([
    ['short lines', 'ab', 99, 10_000],
    ['lines that are not ASCII', 'éü', 49, 10_000],
    ['lines of over 64 KiB', 'ab', 99_999, 20],
  ])('do not tear each other’s %s', async (_, letters, length, count) => {
    const path = tempPath('');
    const lines = [...letters].map((letter) => letter.repeat(length));
    const append = (line: string) => withChannel(open$(path), (file) => file.writeLines$(Array(count).fill(line)));
    await Promise.all(lines.map((line) => one(append(line))));
    const written = readFileSync(path, 'utf8').trimEnd().split('\n');
    expect([written.length, written.filter((line) => !lines.includes(line)).length]).toEqual([2 * count, 0]);
  });
});
