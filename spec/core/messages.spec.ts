import { ByteBuffer, type ChannelOptions, CharBuffer, type CompletionHandler } from 'rx-channels';
import { manualChannel } from '../support/manual-transport.js';
import { all, bytes, errorOf, hex, one, text } from '../support/values.js';
import { channelOf, outcomes } from '../support/channels.js';

const messagesOf = (messages: (string | Uint8Array)[], options?: ChannelOptions) =>
  channelOf(messages, options, { messages: true });

describe('messages', () => {
  it('makes one message of each write, never joined or split', async () => {
    const { channel, transport } = manualChannel({}, { messages: true });
    const writes = [
      channel.write$('a'),
      channel.write$(''),
      channel.writeLine$('b'),
      channel.write$([ByteBuffer.allocate(1), ByteBuffer.allocate(2)]),
      channel.writeAll$(['1234', bytes('12345')]),
      channel.write$(new Uint8Array(200_000)),
    ].map(one);
    transport.takesAtOnce = true;
    transport.take();
    await Promise.all(writes);
    expect(transport.writes.map((write) => write.length).sort((a, b) => a - b)).toEqual([0, 1, 2, 3, 4, 5, 200_000]);
  });

  it('tells the transport which messages are text', async () => {
    const kinds: boolean[] = [];
    const write = (_: Uint8Array, handler: CompletionHandler<void>, isText: boolean) => (
      kinds.push(isText),
      handler.completed()
    );
    const { channel } = manualChannel({}, { messages: true, write });
    for (const write$ of [
      channel.write$('a'),
      channel.write$(bytes('a')),
      channel.writeLine$('a'),
      channel.writeAll$([bytes('a'), 'a']),
    ]) {
      await one(write$);
    }
    expect(kinds).toEqual([true, false, true, false, true]);
  });

  it('gives one message to each read, empty and large ones too', async () => {
    const messages = ['a', '', 'x'.repeat(200_000), 'b\nc'];
    expect((await all(messagesOf(messages).chunks$())).map(text)).toEqual(messages);
    expect((await all(messagesOf(messages).chunks$().batches())).flat().map(text)).toEqual(messages);
  });

  it('keeps messages apart that a read had gathered', async () => {
    const channel = messagesOf(['ab', 'cd', 'ef']);
    await expect(one(channel.readExactly$(7))).rejects.toThrow();
    expect(text(await one(channel.readExactly$(3)))).toBe('abc');
    expect((await all(channel.chunks$())).map(text)).toEqual(['d', 'ef']);
  });

  it('leaves the rest of a message to the next read', async () => {
    const channel = messagesOf(['head\nbody', 'line\r\n', 'next']);
    expect([await one(channel.readLine$()), await one(channel.read$(ByteBuffer.allocate(1)))]).toEqual(['head', 1]);
    expect([text(await one(channel.read$())), await one(channel.readLine$())]).toEqual(['ody', 'line']);
    expect(text(await one(channel.read$()))).toBe('next');
  });

  it('ends a line at the end of a message, without waiting', async () => {
    const { channel, transport } = manualChannel({}, { messages: true });
    transport.give('a');
    expect(await one(channel.readLine$())).toBe('a');
    transport.give('b\nc\n', 'd\r\ne', '', 'f\r', 'g', null);
    expect(await all(channel.lines$())).toEqual(['b', 'c', 'd', 'e', '', 'f', 'g']);
  });

  it('keeps the empty messages and the boundaries that follow a read across messages', async () => {
    const channel = channelOf(['a', 'b', '', '', 'cd', 'e'], {}, { messages: true });
    await errorOf(channel.readExactly$(100));
    expect(text(await one(channel.readExactly$(2)))).toBe('ab');
    expect((await all(channel.chunks$())).map(text)).toEqual(['', '', 'cd', 'e']);
  });

  it('reads chars past an empty message', async () => {
    const chars = channelOf(['', '', 'ab'], {}, { messages: true }).chars();
    expect(await one(chars.read$(CharBuffer.allocate(4)))).toBe(2);
  });

  it('keeps a fault to its own message', async () => {
    expect(await outcomes(messagesOf(['123456', 'a', hex('e4b8'), hex('ad'), 'b'], { maxLineLength: 4 }))).toEqual([
      '<LineTooLongException>',
      'a',
      '<MalformedInputException>',
      '<MalformedInputException>',
      'b',
    ]);
  });
});
