import { gunzipSync, gzipSync } from 'node:zlib';
import { httpServer } from '../../web/servers.js';
import { openPage } from './page.js';

const LINES = Array.from({ length: 50_000 }, (_, i) => `line ${i} é`);
const TEXT = `${LINES.join('\n')}\n`;
const PACKED = gzipSync(TEXT);

describe('gzip in Chromium', () => {
  it.each([
    ['a whole file', PACKED, 'end'],
    ['a file without its trailer', PACKED.subarray(0, -8), 'EOFException'],
    ['a file of two members, up to the second', Buffer.concat([PACKED, PACKED]), 'IOException'],
  ])('reads %s', async (_, body, ending) => {
    const { url } = await httpServer(({ response }) => response.end(body));
    const page = await openPage();
    const result = await page.evaluate(async (url) => {
      const lines: string[] = [];
      const lines$ = lib.withChannel(lib.fetchChannel$(url), (channel) => lib.gunzip(channel).lines$());
      const ending = await lines$
        .forEach((line) => lines.push(line))
        .then(
          () => 'end',
          (error) => error.name,
        );
      return { text: `${lines.join('\n')}\n`, ending };
    }, url);
    expect([result.text.length, result.text === TEXT, result.ending]).toEqual([TEXT.length, true, ending]);
  });

  it('writes what zlib reads', async () => {
    const page = await openPage();
    const packed = await page.evaluate(async (text) => {
      const bytes: number[] = [];
      const channel = lib.gzip(
        lib.Channels.newChannel(new WritableStream({ write: (chunk) => void bytes.push(...chunk) })),
      );
      await lib.rx.lastValueFrom(channel.write$(text));
      await channel.close();
      return bytes;
    }, TEXT);
    expect(gunzipSync(Buffer.from(packed)).toString() === TEXT).toBe(true);
  });
});
