import { readFileSync } from 'node:fs';
import { AsynchronousChannelGroup, ByteBuffer, CharBuffer } from 'rx-channels';
import { FileChannel } from 'rx-channels/node';
import { asyncScheduler, firstValueFrom, type Observable, type SchedulerLike, Subject } from 'rxjs';
import { openWith, owned, tempPath } from '../../support/resources.js';
import { all, one, record, text } from '../../support/values.js';

const open = async (path: string) => owned(await one(FileChannel.open$(path, { read: true, write: true })));

describe('moving in a file', () => {
  it('drops what a read that was given up is still fetching', async () => {
    const file = await open(tempPath('abcdef'));
    const read = record(file.read$());
    await Promise.resolve();
    read.unsubscribe();
    await one(file.position$(4));
    expect(text(await one(file.read$()))).toBe('ef');
  });

  it('forgets the LF that a CR was waiting for, and is not counted in `consumed`', async () => {
    const file = await open(tempPath('a\nb\r'));
    await all(file.lines$());
    await one(file.position$(1));
    expect([await one(file.readLine$()), file.consumed]).toEqual(['', 5]);
  });

  it('waits for all of a writeAll$', async () => {
    const path = tempPath('');
    const file = await open(path);
    const batch = 'a'.repeat(64 * 1024);
    await Promise.all([one(file.writeAll$([batch, 'b'])), one(file.position$(0))]);
    expect(readFileSync(path, 'utf8').indexOf('b')).toBe(batch.length);
  });

  it('reads on after the bytes of a write that was unsubscribed', async () => {
    const path = tempPath('abcdef');
    const file = await open(path);
    record(file.write$('a'.repeat(200_000))).unsubscribe();
    expect(await one(file.read$())).toBeNull();
    expect(readFileSync(path).length).toBe(200_000);
  });

  it('keeps a chunk whole while it reads the next into the same memory', async () => {
    const content = Buffer.concat(Array.from({ length: 64 }, (_, i) => Buffer.alloc(64 * 1024, i)));
    const file = await open(tempPath(content));
    const parts: Uint8Array[] = [];
    while (file.consumed < content.length / 4) parts.push((await one(file.read$()))!);
    parts.push(await one(file.readExactly$(content.length - file.consumed)));
    expect(Buffer.concat(parts).equals(content)).toBe(true);
  });
});

describe('an opener', () => {
  it('closes a channel that was ready, but not yet delivered, when it was unsubscribed', async () => {
    const ready = new Subject<void>();
    const scheduler: SchedulerLike = {
      now: Date.now,
      schedule(...args: Parameters<SchedulerLike['schedule']>) {
        ready.next();
        return asyncScheduler.schedule(...args);
      },
    };
    const group = AsynchronousChannelGroup.withScheduler(scheduler);
    const opening = record(FileChannel.open$(tempPath(''), { group }));
    await firstValueFrom(ready);
    opening.unsubscribe();
    group.shutdown();
    expect([await one(group.awaitTermination$()), opening.values]).toEqual([true, []]);
  });
});

describe('the source of a write to a file', () => {
  it('finds the position after its last item', async () => {
    const file = owned(await one(FileChannel.open$(tempPath(''), { write: true })));
    const positions: number[] = [];
    function* lines() {
      for (const line of ['one', 'é', 'three']) {
        positions.push(file.position());
        yield line;
      }
    }
    await one(file.writeLines$(lines()));
    expect(positions).toEqual([0, 4, 7]);
  });
});

it("Java's position(to), and a bigint as a position, are refused", async () => {
  const { file } = await openWith('abc');
  expect(() => Reflect.apply(file.position, file, [1])).toThrow('position$(to)');
  expect(() => file.read(ByteBuffer.allocate(1), 1n as never)).toThrow('not 1n');
});

describe('on a file', () => {
  it.each<[string, (file: FileChannel) => Observable<unknown>]>([
    ['size$', (file) => file.size$()],
    ['a positional read', (file) => file.read$(ByteBuffer.allocate(2), 0)],
    ['a positional write', (file) => file.write$('o', 0)],
  ])('a write after an abandoned %s lands at the position', async (_, chore) => {
    const path = tempPath('one\ntwo\nsix\n');
    const file = owned(await one(FileChannel.open$(path, { read: true, write: true })));
    await file.readLine();
    chore(file).subscribe().unsubscribe();
    await one(file.write$('TWO'));
    expect([readFileSync(path, 'utf8'), file.position()]).toEqual(['one\nTWO\nsix\n', 7]);
  });

  it('a positional write between the halves of a surrogate pair keeps the second', async () => {
    const file = owned(await one(FileChannel.open$(tempPath('😀x'), { read: true, write: true })));
    await file.chars().read(CharBuffer.allocate(1));
    await one(file.write$('y', 4));
    expect(await file.readLine()).toBe('\ude00y');
  });
});
