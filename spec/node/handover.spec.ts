import { readFileSync, symlinkSync } from 'node:fs';
import { gunzipSync } from 'node:zlib';
import { withChannel } from 'rx-channels';
import { DatagramChannel, FileChannel, gzip, ServerSocketChannel, SocketChannel } from 'rx-channels/node';
import { concatMap, map, of, switchMap } from 'rxjs';
import { LOOPBACK, owned, tempPath } from '../support/resources.js';
import { all, errorOf, one, record, turn } from '../support/values.js';
import { freeAddress, KINDS, MIB, pattern } from './support.js';

const REPLACE = { write: true, create: true, truncate: true };
const LARGE = pattern(2 * MIB);

const open = async (...args: Parameters<typeof FileChannel.open$>) => owned(await one(FileChannel.open$(...args)));

describe('opening a file that another channel is closing', () => {
  /** A channel with most of `LARGE` still to write. */
  async function busyWriter(path: string) {
    const file = await open(path, REPLACE);
    record(file.write$(LARGE));
    return file;
  }

  it.each(['close', 'abort'] as const)('replaces what that wrote, after %s()', async (method) => {
    const path = tempPath();
    void (await busyWriter(path))[method]();
    const second = await open(path, REPLACE);
    await one(second.write$('second'));
    await second.close();
    expect(readFileSync(path, 'latin1').slice(0, 100)).toBe('second');
  });

  it.each([0, 1, 2, 3, 5, 8])('an autosave keeps the last document, which comes %d turns later', async (turns) => {
    const path = tempPath();
    const save$ = (data: Uint8Array | string) => withChannel(FileChannel.open$(path, REPLACE), (f) => f.write$(data));
    const first = record(save$(LARGE));
    for (let i = 0; i < turns; i++) await turn();
    first.unsubscribe();
    await one(save$('second'));
    expect(await all(withChannel(FileChannel.open$(path), (file) => file.size$()))).toEqual([6]);
    expect(readFileSync(path, 'latin1')).toBe('second');
  });

  it('an opening that was cancelled while it waited empties nothing', async () => {
    const path = tempPath();
    void (await busyWriter(path)).close();
    record(FileChannel.open$(path, REPLACE)).unsubscribe();
    await open(path);
    await open(path, { write: true });
    expect(readFileSync(path).equals(LARGE)).toBe(true);
  });

  it('reads all of it, by another name too', async () => {
    const [path, link] = [tempPath(), tempPath()];
    symlinkSync(path, link);
    void (await busyWriter(path)).close();
    expect(await one((await open(link)).size$())).toBe(LARGE.length);
  });

  it('appends behind it', async () => {
    const path = tempPath();
    void (await busyWriter(path)).close();
    expect((await open(path, { append: true })).position()).toBe(LARGE.length);
  });

  it('waits for a layer', async () => {
    const path = tempPath();
    const zipped = gzip(await open(path, REPLACE));
    record(zipped.write$(LARGE));
    void zipped.close();
    await open(path);
    expect(gunzipSync(readFileSync(path)).equals(LARGE)).toBe(true);
  });

  it('finds its lock gone', async () => {
    const path = tempPath();
    const first = await busyWriter(path);
    first.tryLock();
    void first.close();
    expect((await open(path, { write: true })).tryLock()?.isValid()).toBe(true);
  });

  it('does not wait for a channel that stays open', async () => {
    const path = tempPath('a');
    const [first, second] = [await open(path, { write: true }), await open(path)];
    expect([first.isOpen(), await one(second.readLine$())]).toEqual([true, 'a']);
  });
});

describe.each(KINDS)('listening on a fixed %s address', (kind) => {
  async function fixedAddress() {
    const server = await one(ServerSocketChannel.listen$(freeAddress(kind)));
    const address = server.getLocalAddress()!;
    await server.close();
    return address;
  }

  it('gives the last server of a switchMap', async () => {
    const address = await fixedAddress();
    const serve$ = (id: number) =>
      withChannel(ServerSocketChannel.listen$(address), () =>
        withChannel(SocketChannel.connect$(address), () => of(id)),
      );
    expect(await all(of(1, 2, 3).pipe(switchMap(serve$)))).toEqual([3]);
  });

  it('works at whichever step the one before is cancelled', async () => {
    const address = await fixedAddress();
    for (let steps = 0; steps < 24; steps++) {
      const first = record(withChannel(ServerSocketChannel.listen$(address), (server) => server.connections$()));
      for (let i = 0; i < steps; i++) await (i % 8 === 7 ? turn() : undefined);
      first.unsubscribe();
      const second$ = withChannel(ServerSocketChannel.listen$(address), (server) => of(server.getLocalAddress()));
      expect(await one(second$)).toEqual(address);
    }
  });

  it('can follow a cancelled bind$ of the same server', async () => {
    const address = await fixedAddress();
    const server = owned(ServerSocketChannel.open());
    await one(of(1, 2).pipe(switchMap(() => server.bind$(address))));
    expect(server.getLocalAddress()).toEqual(address);
  });

  it('still fails if an open server has the address', async () => {
    const address = await fixedAddress();
    const [, error] = await Promise.all([
      one(ServerSocketChannel.listen$(address)).then(owned),
      errorOf(ServerSocketChannel.listen$(address)),
    ]);
    expect(error.name).toBe('BindException');
  });
});

it('a UDP port can be bound while the channel that had it is still sending', async () => {
  const sink = await one(owned(DatagramChannel.open()).bind$(LOOPBACK));
  const first = await one(owned(DatagramChannel.open()).bind$(LOOPBACK));
  const address = first.getLocalAddress()!;
  record(first.send$('last words', sink.getLocalAddress()!));
  void first.close();
  const received$ = owned(DatagramChannel.open())
    .bind$(address)
    .pipe(concatMap((second) => sink.receive$().pipe(map(({ data }) => [second.getLocalAddress(), data.length]))));
  expect(await one(received$)).toEqual([address, 10]);
});
