// Slips that a newcomer makes. Each is either done right, or refused with the way out.
import { readFileSync } from 'node:fs';
import { ByteBuffer, type ByteSource, Channels, withChannel } from 'rx-channels';
import { FileChannel, ServerSocketChannel, SocketChannel } from 'rx-channels/node';
import { manualChannel } from '../support/manual-transport.js';
import { owned, tempPath } from '../support/resources.js';
import { all, bytes, errorOf, one } from '../support/values.js';

const openWith = async (content: string | Uint8Array, charset?: string) => {
  const path = tempPath(content);
  return { path, file: owned(await one(FileChannel.open$(path, { read: true, write: true, charset }))) };
};

it.each([undefined, 'utf-16'])('a file is written as its byte order mark says, with charset %s', async (charset) => {
  const { path, file } = await openWith(bytes('\ufeffa\n', 'utf16le'), charset);
  await file.readLine();
  await one(file.writeLine$('b'));
  expect(readFileSync(path, 'utf16le')).toBe('\ufeffa\nb\n');
});

it('zeros after a line of plain text are not taken for UTF-16', async () => {
  expect(await all(Channels.newChannel('hello\n1\x002\x003\0\nok\n').lines$())).toEqual([
    'hello',
    '1\x002\x003\0',
    'ok',
  ]);
});

it('a UTF-16 mark is named when the charset says otherwise', async () => {
  const channel = Channels.newChannel(bytes('\ufeffa\n', 'utf16le'), { charset: 'utf-8' });
  expect((await errorOf(channel.readLine$())).message).toContain('UTF-16 byte order mark');
});

it("Java's position(to), and a bigint as a position, are refused", async () => {
  const { file } = await openWith('abc');
  expect(() => Reflect.apply(file.position, file, [1])).toThrow('position$(to)');
  expect(() => file.read(ByteBuffer.allocate(1), 1n as never)).toThrow('not 1n');
});

it('options for a Future are refused, and point to the $ form', () => {
  const { channel } = manualChannel();
  expect(() => Reflect.apply(channel.readLine, channel, [{ timeout: 1 }])).toThrow('The $ form takes options');
});

it('an array of strings points to writeAll$', async () => {
  expect((await errorOf(manualChannel().channel.write$(['a'] as never))).message).toContain('writeAll$');
});

it('a decoder that takes too much is told of NEED_MORE', async () => {
  const greedy = {
    decoder: () => ({ decode: (input: { take(count: number): Uint8Array }) => input.take(5) }),
    encode: String,
  };
  expect((await errorOf(Channels.newChannel('ab').framed(greedy).read$())).message).toContain('NEED_MORE');
});

it('withChannel points from a channel that is open to of()', async () => {
  expect((await errorOf(withChannel(Channels.newChannel('a') as never, () => []))).message).toContain('of(channel)');
});

it("a file takes from: 'start', as a followed one does", async () => {
  expect(await all(withChannel(FileChannel.open$(tempPath('a'), { from: 'start' }), (f) => f.lines$()))).toEqual(['a']);
});

it('an option in an address is refused, unless it is among the options too', async () => {
  const config = { host: '127.0.0.1', port: 0, idleTimeout: 5000 };
  expect((await errorOf(ServerSocketChannel.listen$(config))).message).toContain('idleTimeout is no part');
  const server = owned(await one(ServerSocketChannel.listen$(config, config)));
  const secret = { ...server.getLocalAddress()!, tls: true };
  expect((await errorOf(SocketChannel.connect$(secret))).message).toContain('tls is no part');
  expect(server.tryAccept()).toBeNull();
});

it.each([null, undefined])('a decoder that gives %s for too little input is told of NEED_MORE', async (nothing) => {
  const codec = {
    decoder: () => ({ decode: (input: ByteSource) => (input.size < 2 ? nothing : input.takeText(2)) }),
    encode: String,
  };
  const channel = Channels.newChannel('ab');
  expect((await errorOf(channel.framed(codec).values$())).message).toContain('NEED_MORE');
  expect(await channel.readLine()).toBe('ab');
});
