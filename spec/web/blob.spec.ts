import { openAsBlob, writeFileSync } from 'node:fs';
import { blobChannel } from 'rx-channels/web';
import { owned, tempPath } from '../support/resources.js';
import { all, errorOf, one } from '../support/values.js';

describe('blobChannel', () => {
  it('reads lines across slices, and only on demand', async () => {
    const line = '中'.repeat(1000);
    const blob = new Blob(Array(1000).fill(`${line}\n`));
    const slice = jest.spyOn(blob, 'slice');
    const channel = owned(blobChannel(blob));
    expect(await one(channel.readLine$())).toBe(line);
    expect(slice).toHaveBeenCalledTimes(1);
    expect(await all(channel.lines$())).toEqual(Array(999).fill(line));
    expect(channel.consumed).toBe(blob.size);
  });

  it('takes options, and an empty blob', async () => {
    expect(await all(blobChannel(new Blob([Uint8Array.of(0x80)]), { charset: 'windows-1252' }).lines$())).toEqual([
      '€',
    ]);
    expect(await one(blobChannel(new Blob([])).read$())).toBeNull();
  });

  it('fails if the file has changed since it was picked', async () => {
    const path = tempPath('before\n');
    const blob = await openAsBlob(path);
    writeFileSync(path, 'and afterwards\n');
    expect((await errorOf(blobChannel(blob as Blob).lines$())).message).toContain('pick it again');
  });

  it('refuses what is no blob', () => {
    expect(() => blobChannel('text' as never)).toThrow('a Blob or a File');
  });
});
