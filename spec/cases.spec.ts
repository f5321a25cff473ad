import { PassThrough } from 'node:stream';
import { FileChannel, streamChannel } from 'rx-channels/node';
import { testChannel } from 'rx-channels/testing';
import { concatMap, map, NEVER, of, take, timer } from 'rxjs';
import { channelOf, chunkings, endless, expectLines, timeline } from './support/channels.js';
import { named } from './support/marbles.js';
import { owned, tempPath } from './support/resources.js';
import { all, bytes, errorOf, hex, one, text, turn } from './support/values.js';

// Faults that people meet when they read lines with other tools, each reduced to a small input.

it('loses nothing that arrives before subscribing', () =>
  timeline(({ scheduler, hot, expectObservable }) => {
    const channel = testChannel(scheduler, hot('-(x|)', { x: 'a\nb\n' }));
    expectObservable(channel.lines$(), '30ms ^').toBe('30ms (ab|)');
  }));

it('loses nothing on unsubscribing', async () => {
  const lines$ = channelOf(['1\n2\n3\n4\n5\n6\n']).lines$();
  expect(await all(lines$.pipe(take(3)))).toEqual(['1', '2', '3']);
  expect(await all(lines$)).toEqual(['4', '5', '6']);
});

it('loses nothing to a timeout', () =>
  timeline(({ scheduler, cold, expectObservable }) => {
    const channel = testChannel(scheduler, cold('-a---b', { a: 'hel', b: 'lo\n' }));
    expectObservable(channel.readLine$({ timeout: 3 })).toBe('---#', {}, named('InterruptedByTimeoutException'));
    expectObservable(channel.readLine$(), '----^').toBe('-----(x|)', { x: 'hello' });
  }));

it('makes no blank line of a split CRLF, and does not wait for its LF', () =>
  timeline(({ scheduler, cold, expectObservable }) => {
    const channel = testChannel(scheduler, cold('a 199ms b|', { a: 'a\r', b: '\nb\n' }));
    expectObservable(channel.lines$()).toBe('a 199ms b|');
  }));

it('does not end a line at U+2028', () => expectLines('x\u2028y\n', ['x\u2028y']));

it('joins a split character', () => expectLines(hex('e4 b8 ad 0a'), ['中']));

it('reports a character that the end cuts off', async () => {
  const error = await errorOf(channelOf([hex('61 e4 b8')]).lines$());
  expect(error).toMatchObject({ name: 'MalformedInputException', offset: 1, bytes: hex('61 e4 b8') });
});

it('decodes windows-1252 as itself, not as ISO-8859-1', () =>
  expectLines(hex('80 92 0a'), ['€’'], { charset: 'windows-1252' }));

it('reads a log that PowerShell saved', async () => {
  const file = owned(await one(FileChannel.open$(tempPath(bytes('\ufeffStarted\r\n\r\nÉchec 中\r\n', 'utf16le')))));
  expect(await all(file.lines$())).toEqual(['Started', '', 'Échec 中']);
});

it('names a file that is missing', async () => {
  const path = tempPath();
  const error = await errorOf(FileChannel.open$(path));
  expect(error).toMatchObject({ name: 'NoSuchFileException', message: expect.stringContaining(path) });
});

describe('a read that waits', () => {
  it('gets null when the input ends', async () => {
    const stream = new PassThrough();
    const read = one(owned(streamChannel(stream)).readLine$());
    await turn();
    stream.end();
    expect(await read).toBeNull();
  });

  it('gets an error when its Node stream is destroyed', async () => {
    const stream = new PassThrough();
    const read = errorOf(owned(streamChannel(stream)).readLine$());
    await turn();
    stream.destroy();
    expect((await read).name).toMatch(/Exception$/);
  });
});

it('stops reading a line that never ends at the limit', async () => {
  const { channel, meter } = endless('x'.repeat(1000), { maxLineLength: 10_000 });
  expect(await errorOf(channel.lines$())).toMatchObject({ name: 'LineTooLongException', limit: 10_000 });
  expect(meter.bytesRead).toBeLessThanOrEqual(12_000);
});

it('recovers after a limit', () =>
  expectLines('0123456789\nok\n', ['<LineTooLongException>', 'ok'], { maxLineLength: 4 }));

it('reads no faster than a slow consumer', () =>
  timeline(({ scheduler, flush }) => {
    const { channel, meter } = endless('123456789\n'.repeat(100), { scheduler });
    let count = 0;
    let ahead = 0;
    const consume = () => {
      ahead = Math.max(ahead, meter.bytesRead - 10 * ++count);
      return count % 1000 === 0 ? timer(1) : of(0);
    };
    channel.lines$().pullMap(consume).pipe(take(10_000)).subscribe();
    flush();
    expect([count, scheduler.now()]).toEqual([10_000, 10]);
    expect(ahead).toBeLessThanOrEqual(2000);
  }));

it('reads lines, then bytes, then lines', async () => {
  for (const chunks of chunkings('5\r\nab\ncd\r\nnext\r\n')) {
    const channel = channelOf(chunks);
    expect(await one(channel.readLine$())).toBe('5');
    expect(text(await one(channel.readExactly$(5)))).toBe('ab\ncd');
    expect(await all(channel.lines$())).toEqual(['', 'next']);
  }
});

it('finds a prompt that has no line break', () =>
  timeline(({ scheduler, cold, expectObservable }) => {
    const channel = testChannel(scheduler, cold('--x', { x: 'OK\r\n> ' }));
    expectObservable(channel.readLine$()).toBe('--(x|)', { x: 'OK' });
    expectObservable(channel.readUntil$('> ').pipe(map(text))).toBe('--(x|)', { x: '' });
  }));

it('keeps to virtual time', () =>
  timeline(({ scheduler, cold, expectObservable }) => {
    const channel = testChannel(scheduler, NEVER, { onWrite: () => cold('30ms x', { x: 'PONG\n' }) });
    const reply$ = channel.writeLine$('PING').pipe(concatMap(() => channel.readLine$({ timeout: 100 })));
    expectObservable(reply$).toBe('30ms (x|)', { x: 'PONG' });
  }));

it('gives every line to two async pipes', async () => {
  const channel = channelOf(['1\n2\n3\n', '4\n']);
  const lines = ['1', '2', '3', '4'];
  expect(await Promise.all([all(channel.lines$()), all(channel.lines$())])).toEqual([lines, lines]);
});
