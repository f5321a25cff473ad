import { json, ndjson, text } from 'rx-channels';
import { charsetForName } from 'rx-channels/charsets';
import { decoded, encoded } from '../codec/feed.js';
import { expectLines } from '../support/channels.js';
import { hex } from '../support/values.js';

it('ISO-2022-JP gives back the lines after a yen sign', async () => {
  const options = { charset: charsetForName('iso-2022-jp') };
  await expectLines(await encoded(text(), ['¥1\n¥2\r\n‾円\n'], options), ['¥1', '¥2', '‾円'], options);
});

it.each(['shift_jis', 'euc-jp', 'iso-2022-jp', 'gbk', 'windows-1252', 'ascii'])(
  'JSON in %s escapes what the charset lacks or would change',
  async (name) => {
    const options = { charset: charsetForName(name) };
    const value = { '¥': '¥100 ‾ − ｱ 表 😀 \\ ~' };
    expect(await decoded(ndjson(), [await encoded(ndjson(), [value, value], options)], options)).toEqual([
      value,
      value,
    ]);
    expect(await decoded(json(), [await encoded(json(), [value], options)], options)).toEqual([value]);
  },
);

it('JSON leaves the other characters as they are', async () => {
  const written = await encoded(json(), ['日¥'], { charset: charsetForName('shift_jis') });
  expect(written).toEqual(hex('22 93 fa 5c 75 30 30 61 35 22'));
});
