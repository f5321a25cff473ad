import { appendFileSync } from 'node:fs';
import { sse } from 'rx-channels';
import { testChannel } from 'rx-channels/testing';
import { FileChannel } from 'rx-channels/node';
import { owned, tempPath } from '../support/resources.js';
import { manualChannel } from '../support/manual-transport.js';
import { marbles, named } from '../support/marbles.js';
import { all, bytes, one, record, text, turn } from '../support/values.js';
import { decoded, decodedMessages, encoded, expectDecoding, expectRefusal, tooLong } from './feed.js';

const event = (data: string, more?: object) => ({ event: 'message', data, id: '', ...more });

describe("sse(), by the HTML standard's rules", () => {
  it.each([
    ['joins data lines', 'data: a\ndata: b\n\n', [event('a\nb')]],
    ['takes any line ending', 'data:a\r\ndata:b\r\rdata:c\n\r\n', [event('a\nb'), event('c')]],
    ['drops one space, and splits at the first colon', 'data:  a:b \n\ndata:\tc\n\n', [event(' a:b '), event('\tc')]],
    ['takes a bare name for an empty value', 'data\n\ndata\ndata\n\n', [event(''), event('\n')]],
    ['ignores comments and unknown names', ':a\ndata:b\n:c\nData:d\ndata :e\n data:f\ndatas\n\n', [event('b')]],
    ['drops one byte order mark', '\ufeffdata:a\n\n\ufeffdata:b\n\n', [event('a')]],
    ['drops no second one', '\ufeff\ufeffdata:a\n\n', []],
    ['keeps a type for one event', 'event:x\nevent:y\ndata:a\n\ndata:b\n\n', [event('a', { event: 'y' }), event('b')]],
    ['forgets the type of a block with no data', 'event:x\n\ndata:a\nevent\n\n', [event('a')]],
    [
      'carries the ID',
      'id:1\n\ndata:a\n\nid:\0\ndata:b\n\nid\ndata:c\n\n',
      [event('a', { id: '1' }), event('b', { id: '1' }), event('c')],
    ],
    [
      'carries a retry of digits only',
      'retry:012\n\nretry:1s\nretry:-1\nretry\ndata:a\n\n',
      [event('a', { retry: 12 })],
    ],
    ['drops an unfinished last event', 'data:a\n\ndata:b\n', [event('a')]],
    ['drops an unfinished last line', 'data:a\n\ndata:b', [event('a')]],
    ['replaces malformed bytes', bytes('data:a\xff\n\ndata:\xe4\xb8', 'latin1'), [event('a\ufffd')]],
  ])('%s', (_, data, expected) => expectDecoding(sse(), data, expected));
});

describe('sse()', () => {
  it("bounds an event's lines together, and drops the rest of one that is too long", async () => {
    const codec = sse({ maxLength: 16 });
    await expectDecoding(codec, 'data:é\r\ndata:\r\n\r\n', [event('é\n')]);
    await expectDecoding(codec, ':\ndata:é\r\ndata:a\r\n\r\ndata:b\n\n', [tooLong(2), event('b')]);
    const long = `data:${'x'.repeat(12)}\n`;
    await expectDecoding(codec, `id:1\n${long}${long}data:a\n\ndata:b\n\n`, [tooLong(0), event('b')]);
    await expectDecoding(codec, `data\n${':\n'.repeat(9)}\n${':\n'.repeat(9)}data:b\n\n`, [tooLong(0), event('b')]);
  });

  it('does not join messages', async () => {
    const messages = ['data:a\n\ndata:b\n', 'data:0123456789\n', 'data:0123456789\ndata', 'data:c\n\n'];
    const expected = [event('a'), tooLong(15), tooLong(31), event('c')];
    expect(await decodedMessages(sse({ maxLength: 10 }), messages)).toEqual(expected);
  });

  it('forgets an unfinished event whose lines another read has taken', async () => {
    const { transport, channel } = manualChannel();
    const framed = channel.framed(sse());
    transport.give('id:1\ndata:a\n');
    const abandoned = record(framed.read$());
    await turn();
    abandoned.unsubscribe();
    const line = record(channel.readLine$());
    const next = record(framed.read$());
    transport.give('data:b\n\n');
    await turn();
    expect([line.values, next.values]).toEqual([['id:1'], [event('a\nb')]]);
  });

  it('keeps a connection with heartbeats only from being idle', () => {
    marbles(({ scheduler, cold, expectObservable }) => {
      const values = { h: ': beat\n', d: 'data: a\n\n' };
      const channel = testChannel(scheduler, cold('5s h 4999ms h 4999ms h 4999ms d', values), { idleTimeout: 8000 });
      const error = named('InterruptedByTimeoutException');
      expectObservable(channel.framed(sse()).values$()).toBe('20s a 7999ms #', { a: event('a') }, error);
    });
  });

  it('keeps the retry of an unfinished last block, but neither its id nor a line that was cut off', async () => {
    const path = tempPath('id:7\nretry:5\n\ndata:a\n\nid:8\n\nid:9\nretry:60\nretry:1');
    // A file's end is not final, so what the decoder has kept can be seen in a later event.
    const events$ = owned(await one(FileChannel.open$(path)))
      .framed(sse())
      .values$();
    expect(await all(events$)).toEqual([event('a', { id: '7', retry: 5 })]);
    appendFileSync(path, 'data:b\n\n');
    expect(await all(events$)).toEqual([event('b', { id: '8', retry: 60 })]);
  });

  it('keeps the state of two channels apart', async () => {
    const codec = sse();
    await decoded(codec, ['id:1\nretry:2\n\n']);
    expect(await decoded(codec, ['data:a\n\n'])).toStrictEqual([event('a')]);
  });

  it('writes events, and keeps text from becoming a field', async () => {
    const values = [{ event: 'x', id: '1', retry: 5, data: ' a\r\n\rid: 2' }, { comment: 'hi\ndata: b' }];
    expect(text(await encoded(sse(), values))).toBe(
      'event: x\nid: 1\nretry: 5\ndata:  a\ndata: \ndata: id: 2\n\n: hi\n: data: b\n\n',
    );
    await expectRefusal(sse(), { event: 'a\ndata: b' }, /event has a line break/);
    await expectRefusal(sse(), { id: '1\r' }, /id has a line break/);
    await expectRefusal(sse(), { id: '\0' }, /U\+0000/);
    await expectRefusal(sse(), { retry: 0.5 }, /retry must be/);
    await expectRefusal(sse(), { data: {} as never }, /data must be a string/);
    await expectRefusal(sse(), 'text' as never, /must be an object/);
  });
});
