import { readFileSync, writeFileSync } from 'node:fs';
import { constants, gunzipSync } from 'node:zlib';
import { Subject, VirtualTimeScheduler } from 'rxjs';
import { fromCompletionHandler, OverlappingFileLockException } from 'rx-channels';
import { FileChannel, FileLock, type FileOptions, gunzip, gzip } from 'rx-channels/node';
import { owned, tempPath } from '../../support/resources.js';
import { errorOf, one, record, turn } from '../../support/values.js';

const BOTH = { read: true, write: true };

/** A second copy of the library has a lock table of its own, so only the system stands between the two. */
let OtherChannel: typeof FileChannel;
jest.isolateModules(() => (OtherChannel = jest.requireActual('rx-channels/node').FileChannel));

async function rivals(options?: FileOptions) {
  const path = tempPath('one\ntwo\n');
  const open = async () => owned(await one(FileChannel.open$(path, { ...BOTH, ...options })));
  return { path, open, file: await open(), other: owned(await one(OtherChannel.open$(path, BOTH))) };
}

describe('a lock', () => {
  it('is released at once on an idle file, so that closing may follow', async () => {
    const { file } = await rivals();
    const lock = await one(file.lock$());
    const released = one(lock.release$());
    expect(lock.isValid()).toBe(false);
    await Promise.all([file.close(), released]);
  });

  it('is released after a buffered write was lost, and says so', async () => {
    const file = await one(FileChannel.open$('/dev/full', { write: true, writeBufferSize: 100 }));
    const lock = await one(file.lock$());
    file.write$('lost').subscribe();
    expect(await errorOf(lock.release$())).toMatchObject({ code: 'ENOSPC' });
    expect(lock.isValid()).toBe(false);
    file.abort();
  });

  it.each([
    [false, false, false],
    [false, true, false],
    [true, false, false],
    [true, true, true],
  ])('that is shared: %s admits one that is shared: %s: %s', async (first, second, isAdmitted) => {
    const { file, other } = await rivals();
    await one(file.lock$(2, 4, first));
    expect(other.tryLock(5, 9, second) !== null).toBe(isAdmitted);
  });

  it('covers exactly its region, also far past the end', async () => {
    const { file, other } = await rivals();
    const far = 2 ** 40;
    file.tryLock(far, 10, false);
    const isFree = [-1, 0, 9, 10].map((offset) => other.tryLock(far + offset, 1, false) !== null);
    expect(isFree).toEqual([true, false, false, true]);
  });

  it.each([0, Infinity, Number.MAX_SAFE_INTEGER, 2 ** 63])('of size %d has no end', async (size) => {
    const { file, other } = await rivals();
    const lock = file.tryLock(3, size, false)!;
    expect([lock.overlaps(2, 1), lock.overlaps(2 ** 52, 1)]).toEqual([false, true]);
    expect(other.tryLock(2 ** 52, 1, false)).toBeNull();
    expect(other.tryLock(0, 3, false)).not.toBeNull();
  });

  it('is released without its neighbour, and only once', async () => {
    const { file, other } = await rivals();
    const first = file.tryLock(0, 4, false)!;
    file.tryLock(4, 4, false);
    first.release();
    expect(other.tryLock(4, 1, false)).toBeNull();
    other.tryLock(0, 4, false)!.close();
    file.tryLock(0, 4, false);
    first.release();
    expect(other.tryLock(0, 4, false)).toBeNull();
  });

  it('survives the closing of another channel of the file', async () => {
    const { file, other, open } = await rivals();
    file.tryLock();
    await (await open()).close();
    expect(other.tryLock()).toBeNull();
  });

  it.each(['close', 'abort'] as const)('goes at %s, even while the file is mapped', async (how) => {
    const { file, other } = await rivals();
    const map = await one(file.map$('READ_WRITE', 0, 4));
    const locks = [file.tryLock(0, 1, false)!, file.tryLock(1, 1, true)!];
    void file[how]();
    expect(locks.map((lock) => lock.isValid())).toEqual([false, false]);
    await one(file.closed$);
    expect(other.tryLock()).not.toBeNull();
    expect(map.get(0)).toBe(111);
    expect(() => locks[0][Symbol.dispose]()).not.toThrow();
  });

  it.each(['close', 'release$'])('outlasts the writes before %s', async (how) => {
    const { file, other, path } = await rivals({ writeBufferSize: 1 << 22 });
    const lock = file.tryLock()!;
    file.write$(new Uint8Array(1 << 20)).subscribe();
    const ending = how === 'close' ? file.close() : one(lock.release$());
    expect(other.tryLock()).toBeNull();
    await ending;
    expect(other.tryLock()).not.toBeNull();
    expect(readFileSync(path)).toHaveLength(1 << 20);
  });

  it('outlasts a write that waits for its source, under release$', async () => {
    const { file, other, path } = await rivals({ truncate: true });
    const lock = file.tryLock()!;
    const lines = new Subject<string>();
    record(file.writeLines$(lines));
    const released = one(lock.release$());
    await turn();
    expect(other.tryLock()).toBeNull();
    lines.next('late');
    lines.complete();
    await released;
    expect([readFileSync(path, 'utf8'), lock.isValid()]).toEqual(['late\n', false]);
  });

  it('holds while layers have its channel, and is released after what they were given', async () => {
    const { file, other, open, path } = await rivals({ truncate: true });
    const rival = await open();
    const [first, second, third] = [0, 1, 2].map((at) => file.tryLock(at, 1, false)!);
    const zipped = gzip(gunzip(file));
    expect(first.isValid()).toBe(true);
    expect(await errorOf(rival.lock$({ timeout: 1000 }))).toBeInstanceOf(OverlappingFileLockException);
    record(zipped.writeLine$('held back'));
    await one(first.release$());
    expect(gunzipSync(readFileSync(path), { finishFlush: constants.Z_SYNC_FLUSH }).toString()).toBe('held back\n');
    second[Symbol.dispose]();
    expect([other.tryLock(0, 2, false)?.isValid(), third.isValid()]).toEqual([true, true]);
    await zipped.close();
    expect([third.isValid(), (await errorOf(third.release$())).name]).toEqual([false, 'ClosedChannelException']);
  });

  it('is released under a layer of a file that is only read', async () => {
    const { file, other } = await rivals({ write: false });
    const lock = file.tryLock(0, 0, true)!;
    gunzip(file);
    await one(lock.release$());
    expect(other.tryLock()).not.toBeNull();
  });

  it('drops what was read ahead before it', async () => {
    const { file, path } = await rivals();
    expect(await one(file.readLine$())).toBe('one');
    writeFileSync(path, 'one\nnew\n');
    await one(file.lock$());
    expect(await one(file.readLine$())).toBe('new');
  });

  it('comes through a Future and a handler too', async () => {
    const { file } = await rivals();
    const locks = [
      await file.lock(0, 1, true),
      await one(fromCompletionHandler<FileLock>((handler) => file.lock(1, 2, false, undefined, handler))),
    ];
    expect(locks.map(String)).toEqual(['FileLock[0:1 shared valid]', 'FileLock[1:2 exclusive valid]']);
    expect(locks.map((lock: FileLock) => lock.channel().position())).toEqual([0, 0]);
    for (const lock of locks) lock[Symbol.dispose]();
    expect(await new Promise((completed, failed) => file.lock(7, { completed, failed }))).toBeInstanceOf(FileLock);
  });

  it.each([
    [[0.5, 1, false], 'position'],
    [[0, -1, false], 'size'],
    [[0, NaN, false], 'size'],
    [[0, 1, 'yes'], 'shared'],
  ])('for %j is refused', async (region, name) => {
    const { file } = await rivals();
    const error = await errorOf(file.lock$(...(region as [number, number, boolean])));
    expect(error).toMatchObject({ name: 'IllegalArgumentException', message: expect.stringContaining(name) });
  });
});

describe('waiting for a lock', () => {
  it('holds no thread, lets the file be used, and ends when the holder lets go', async () => {
    const { file, other } = await rivals();
    const held = other.tryLock()!;
    // More than Node's pool has threads.
    const waits = Array.from({ length: 20 }, (_, at) => file.lock(at, 1, false));
    await one(file.write$('ONE', 0));
    expect(await one(file.readLine$())).toBe('ONE');
    expect(waits.some((wait) => wait.isDone())).toBe(false);
    held.release();
    expect((await Promise.all(waits)).map((lock) => lock.position())).toEqual([...waits.keys()]);
  });

  it('counts as overlap, but a tryLock that failed does not', async () => {
    const { file, other, open } = await rivals();
    other.tryLock();
    expect([file.tryLock(), file.tryLock()]).toEqual([null, null]);
    file.lock();
    expect(await errorOf((await open()).lock$(9, 1, true))).toBeInstanceOf(OverlappingFileLockException);
  });

  it('leaves no timer or claim when it is given up, in any way', async () => {
    const scheduler = new VirtualTimeScheduler(undefined, 100);
    const path = tempPath('');
    const held = owned(await one(OtherChannel.open$(path, BOTH))).tryLock()!;
    const opened = record(FileChannel.open$(path, { ...BOTH, scheduler }));
    while (opened.values.length === 0) await turn().then(() => scheduler.flush());
    const file = owned(opened.values[0]);
    const controller = new AbortController();

    const waits = [{}, { timeout: 50 }, { signal: controller.signal }].map((options, at) =>
      record(file.lock$(at, 1, false, options)),
    );
    const future = file.lock(3, 1, false);
    scheduler.schedule(() => (waits[0].unsubscribe(), controller.abort(), future.cancel(false)), 20);
    scheduler.flush();

    expect(waits.map(({ error }) => error?.name)).toEqual([
      undefined,
      'InterruptedByTimeoutException',
      'CancellationException',
    ]);
    expect(scheduler.actions).toEqual([]);
    held.release();
    expect(file.tryLock()).not.toBeNull();
  });

  it('releases a lock that nobody is left to receive', async () => {
    const { file, other } = await rivals();
    file.lock$().subscribe().unsubscribe();
    expect(other.tryLock()).not.toBeNull();
  });

  it('ends with the channel', async () => {
    const { file, other } = await rivals();
    other.tryLock();
    const error = errorOf(file.lock$());
    await file.close();
    expect((await error).name).toBe('AsynchronousCloseException');
  });
});
