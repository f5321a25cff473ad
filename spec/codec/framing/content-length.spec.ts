import { contentLength } from 'rx-channels';
import { bytes, one } from '../../support/values.js';
import { channelOf, cutOff, encoded, expectDecoding, expectRefusal, fault, tooLong } from '../feed.js';

describe('contentLength', () => {
  it.each([undefined, 'iso-8859-1', 'utf-16le'])('counts UTF-8 bytes on a channel in %s', async (charset) => {
    const wire = 'Content-Length: 7\r\n\r\n中😀Content-Length: 0\r\n\r\nContent-Length: 3\r\n\r\na\r\n';
    const values = ['中😀', '', 'a\r\n'];
    await expectDecoding(contentLength(), wire, values, { charset });
    expect(await encoded(contentLength(), values, { charset })).toEqual(bytes(wire));
  });

  it.each([
    'content-LENGTH:2\r\nContent-Type: a/b; charset=utf-8\r\n\r\n',
    'X-Content-Length: 9\r\nContent-Length:  02 \r\n\r\n',
    'Content-Length: 2\n\n',
  ])('takes the headers %j', (headers) => expectDecoding(contentLength(), `${headers}{}`, ['{}']));

  it('goes on after a text that is too long or malformed', () =>
    expectDecoding(
      contentLength({ maxLength: 2 }),
      bytes(['3\n\nabc', '2\n\na\xff', '2\n\nok', '2\n\nx'].map((rest) => `Content-Length:${rest}`).join(''), 'latin1'),
      [tooLong(0), fault('MalformedInputException', 40), 'ok', cutOff(61)],
    ));

  it('replaces malformed bytes when it is told to', () =>
    expectDecoding(contentLength(), bytes('Content-Length: 2\r\n\r\na\xff', 'latin1'), ['a\ufffd'], {
      onMalformed: 'replace',
    }));

  it.each([
    ['Server started\n', 'has "Server started" in place of a header'],
    ['Content-Type: a\r\n\r\n', 'has no Content-Length header'],
    ['Content-Length: -1\r\n', 'which is no number of bytes'],
    ['Content-Length: 1e3\r\n', 'which is no number of bytes'],
    ['Content-Length: 1\r\nContent-Length: 2\r\n', 'has two lengths, 1 and 2'],
    ['A: b\r\n'.repeat(700), 'has over 4096 bytes of headers'],
  ])('says what is wrong with bad headers, and consumes nothing (%#)', async (wire, message) => {
    const channel = channelOf([wire]);
    await expect(one(channel.framed(contentLength()).read$())).rejects.toThrow(message);
    expect(await one(channel.read$())).toEqual(bytes(wire));
  });

  it('refuses what is no text', async () => {
    await expectRefusal(contentLength(), { id: 1 } as never, /must be a string/);
    await expectRefusal(contentLength(), 'a\ud800', /at index 1 is half a surrogate pair/);
  });
});
