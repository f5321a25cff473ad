import { readFileSync, statSync } from 'node:fs';
import { defer, of } from 'rxjs';
import { type ByteBuffer, ByteChannel, Channels, type CompletionHandler, Pipe } from 'rx-channels';
import { FileChannel, type FileOptions } from 'rx-channels/node';
import { owned, socketPair, tempPath } from '../../support/resources.js';
import { all, bytes, errorOf, one, record, text, turn } from '../../support/values.js';

const LARGE = Buffer.from(Uint32Array.from({ length: 1 << 18 }, (_, index) => index).buffer);
const OPEN = { isOpen: () => true, close() {} };

async function open(content: string | Uint8Array = '', options: FileOptions = { read: true, write: true }) {
  const path = tempPath(content);
  return { file: owned(await one(FileChannel.open$(path, options))), content: () => readFileSync(path), path };
}

async function until(isSo: () => boolean) {
  while (!isSo()) await turn();
}

test('a region goes from a file through a socket into a file, and what follows it stays in the socket', async () => {
  const [from, to, [a, b]] = [await open(LARGE), await open('head'), await socketPair()];
  const count = LARGE.length - 10;
  const received = one(to.file.transferFrom$(b, 4, count));
  expect(await one(from.file.transferTo$(10, Infinity, a))).toBe(count);
  await one(a.writeLine$('next'));
  expect([await received, await one(b.readLine$())]).toEqual([count, 'next']);
  expect(to.content().equals(Buffer.concat([bytes('head'), LARGE.subarray(10)]))).toBe(true);
  expect([from.file.position(), to.file.position()]).toEqual([0, 0]);
});

test('a transfer of a file into itself ends', async () => {
  const { file, content } = await open('ab');
  await one(file.position$(2));
  expect(await one(file.transferTo$(0, Infinity, file))).toBe(2);
  await one(file.position$(1));
  expect(await one(file.transferFrom$(file, 4, Infinity))).toBe(3);
  expect(text(content())).toBe('ababbab');
});

test('the other party must be an open channel with that direction', async () => {
  const { file } = await open('abc');
  const [{ source, sink }, closed] = [Pipe.open(), Pipe.duplex()[0]];
  closed.abort();
  const attempts = [
    file.transferTo$(0, 0, source),
    file.transferFrom$(sink, 0, 0),
    file.transferTo$(0, 0, closed),
    file.transferFrom$(null!, 0, 1),
    file.transferTo$(0, 1, OPEN as never),
    file.transferTo$(0, -1, sink),
  ];
  expect((await Promise.all(attempts.map(errorOf))).map(({ name }) => name)).toEqual([
    'NonWritableChannelException',
    'NonReadableChannelException',
    'ClosedChannelException',
    'NullPointerException',
    'IllegalArgumentException',
    'IllegalArgumentException',
  ]);
});

describe('transferTo$', () => {
  it("finishes the partial writes of a user's channel, and refuses one that takes nothing", async () => {
    const { file } = await open('hello');
    const taken: number[] = [];
    const write$ = (source: ByteBuffer) => defer(() => (taken.push(source.get()), of(1)));
    expect(await one(file.transferTo$(1, 3, { ...OPEN, write$ }))).toBe(3);
    expect(text(Uint8Array.from(taken))).toBe('ell');
    expect((await errorOf(file.transferTo$(0, 1, { ...OPEN, write$: () => of(0) }))).message).toContain('took nothing');
  });

  it('waits for a slow target with one piece, and leaves it usable when cancelled', async () => {
    const { file } = await open(LARGE);
    const { source, sink } = Pipe.open({ capacity: 100 });
    const controller = new AbortController();
    const error = errorOf(file.transferTo$(0, Infinity, sink, { signal: controller.signal }));
    await until(() => sink.unsent > 0);
    expect(await one(file.size$())).toBe(LARGE.length);
    expect(sink.unsent).toBeLessThanOrEqual(65_536);
    controller.abort();
    expect((await error).name).toBe('CancellationException');
    const chunks = all(source.chunks$());
    await one(sink.write$('!'));
    await sink.close();
    expect(Buffer.concat(await chunks).equals(Buffer.concat([LARGE.subarray(0, 65_536), bytes('!')]))).toBe(true);
  });
});

describe('transferFrom$', () => {
  it.each([1, 2, 3, 5, 8, 13])('loses nothing when it is unsubscribed after %d turns', async (turns) => {
    const { file, content } = await open();
    const source = Channels.newChannel(LARGE);
    const transfer = record(file.transferFrom$(source, 0, Infinity));
    for (let i = 0; i < turns; i++) await turn();
    transfer.unsubscribe();
    expect(await one(file.size$())).toBe(source.consumed);
    expect(Buffer.concat([content(), ...(await all(source.chunks$()))]).equals(LARGE)).toBe(true);
  });

  it('leaves the file free while the source is silent, and later input alone after a timeout', async () => {
    const { file } = await open('abc');
    const { source, sink } = Pipe.open();
    const error = errorOf(file.transferFrom$(source, 3, 9, { timeout: 20 }));
    expect(await one(file.readLine$())).toBe('abc');
    expect((await error).name).toBe('InterruptedByTimeoutException');
    await one(sink.writeLine$('late'));
    await one(file.write$('d'));
    expect(await one(source.readLine$())).toBe('late');
  });

  it('writes during the close a piece that was waiting for its turn', async () => {
    const { file, content } = await open();
    let deliver: (() => void) | undefined;
    const read = (target: ByteBuffer, _: unknown, handler: CompletionHandler<number>) => {
      deliver = () => (target.put(bytes('piece')), handler.completed(5));
    };
    const error = errorOf(file.transferFrom$({ ...OPEN, read } as never, 0, 9));
    await until(() => deliver !== undefined);
    record(file.force$());
    deliver!();
    await file.close();
    expect([(await error).name, text(content())]).toEqual(['AsynchronousCloseException', 'piece']);
  });

  it('stores what a read that cannot be cancelled brings afterwards', async () => {
    const { file, content } = await open();
    const reads: (() => void)[] = [];
    const read = (target: ByteBuffer, _: unknown, handler: CompletionHandler<number>) =>
      reads.push(() => (target.put(bytes('late')), handler.completed(4)));
    const transfer = record(file.transferFrom$({ ...OPEN, read } as never, 0, 9));
    await until(() => reads.length > 0);
    transfer.unsubscribe();
    reads[0]();
    await one(file.size$());
    await turn();
    expect([text(content()), reads.length]).toEqual(['late', 1]);
  });

  it("keeps what came before the source's failure", async () => {
    const { file, content } = await open();
    const failure = new Error('broken');
    const chunks = ['ab', '', 'cd'];
    const source = new ByteChannel({
      messages: true,
      read: (handler) => (chunks.length > 0 ? handler.completed(bytes(chunks.shift()!)) : handler.failed(failure)),
      close: (handler) => handler.completed(),
    });
    expect(await errorOf(file.transferFrom$(source, 0, Infinity))).toBe(failure);
    expect(text(content())).toBe('abcd');
  });

  it('asks for a piece only when the last is in the file', async () => {
    const { file, path } = await open();
    const sizes: number[] = [];
    const read$ = (target: ByteBuffer) =>
      defer(() => (sizes.push(statSync(path).size), of(target.position(target.limit()).position())));
    expect(await one(file.transferFrom$({ ...OPEN, read$ }, 0, 150_000))).toBe(150_000);
    expect(sizes).toEqual([0, 65_536, 131_072]);
  });

  it('appends in append mode', async () => {
    const { file, content } = await open('abc', { append: true });
    await one(file.transferFrom$(Channels.newChannel('de'), 0, 9));
    expect([text(content()), file.position()]).toEqual(['abcde', 5]);
  });
});
