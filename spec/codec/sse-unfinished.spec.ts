import { sse } from 'rx-channels';
import { manualChannel } from '../support/manual-transport.js';
import { record, turn } from '../support/values.js';
import { decodedMessages, expectDecoding, tooLong } from './feed.js';

const message = (data: string, id = '') => ({ event: 'message', data, id });
const delivering = sse({ unfinished: 'deliver' });

describe('sse({ unfinished })', () => {
  it('delivers an event that lacks only its blank line, if told to', async () => {
    const data = 'data: a\n\nid: 2\r\ndata: b\r\n';
    await expectDecoding(delivering, data, [message('a'), message('b', '2')]);
    await expectDecoding(sse({ unfinished: 'drop' }), data, [message('a')]);
    expect(await decodedMessages(delivering, ['data: a', 'data: b\n'])).toEqual([message('a'), message('b')]);
  });

  it('drops one that ends in mid-line, has no data or is too long', async () => {
    await expectDecoding(delivering, 'data: a\ndata: b', []);
    await expectDecoding(delivering, 'event: a\n', []);
    await expectDecoding(sse({ unfinished: 'deliver', maxLength: 12 }), 'data: a\ndata: b\ndata: c\n', [tooLong(0)]);
  });

  it('drops one whose input fails', async () => {
    const { transport, channel } = manualChannel();
    transport.give('data: a\n', new Error('Cut off'));
    const events = record(channel.framed(delivering).values$());
    await turn();
    expect([events.values, events.error]).toEqual([
      [],
      expect.objectContaining({ message: expect.stringMatching(/Cut/) }),
    ]);
  });

  it('refuses any other choice', () => {
    expect(() => sse({ unfinished: 'keep' as never })).toThrow(/unfinished/);
  });
});
