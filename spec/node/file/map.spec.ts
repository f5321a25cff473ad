import { readFileSync, statSync } from 'node:fs';
import { ByteBuffer, Pipe } from 'rx-channels';
import { FileChannel, MappedByteBuffer, MapMode } from 'rx-channels/node';
import { run } from '../../support/program.js';
import { owned, tempPath } from '../../support/resources.js';
import { bytes, errorOf, one, text } from '../../support/values.js';

async function open(content: string | Uint8Array) {
  const path = tempPath(content);
  return { path, file: owned(await one(FileChannel.open$(path, { read: true, write: true }))) };
}

describe('a map', () => {
  it('starts anywhere, also past 4 GiB, and extends the file', async () => {
    const { file, path } = await open('');
    const position = 2 ** 32 + 4090;
    const map = await one(file.map$(MapMode.READ_WRITE, position, 16));
    expect(await one(map.putLong(2, -5n).force(3, 9).force$())).toBe(map);
    const target = ByteBuffer.allocate(8);
    await one(file.read$(target, position + 2));
    expect([target.getLong(0), statSync(path).size, file.position()]).toEqual([-5n, position + 16, 0]);
  });

  it.each(Object.values(MapMode))('that is %s shows writes before and after it', async (mode) => {
    const { file } = await open('');
    file.write$('abc').subscribe();
    const map = await one(file.map$(mode, 0, 3));
    expect(map.get(0)).toBe(97);
    await one(file.write$('X', 0));
    expect([map.get(0), map.load().isLoaded()]).toEqual([88, true]);
  });

  it('has views that are maps, and gives no array away', async () => {
    const { file, path } = await open('hello');
    const map = await one(file.map$(MapMode.READ_WRITE, 1, 4));
    map.slice(1, 2).put(bytes('LL')).force();
    expect(readFileSync(path, 'utf8')).toBe('heLLo');
    for (const view of [map, map.slice(), map.duplicate(), map.asReadOnlyBuffer()]) {
      expect([view instanceof MappedByteBuffer, view.isDirect(), view.hasArray()]).toEqual([true, true, false]);
      expect(() => view.array()).toThrow('no array');
    }
    expect(() => map.force(2, 3)).toThrow('outside');
  });

  it('is a source and a target of any channel', async () => {
    const { file, path } = await open('ab--');
    const map = await one(file.map$(MapMode.READ_WRITE, 0, 4));
    const { source, sink } = Pipe.open();
    await one(sink.write$(map.slice(0, 2)));
    await one(source.read$(map.position(2)));
    expect(text(readFileSync(path))).toBe('abab');
  });

  it('may be empty', async () => {
    const map = await one((await open('')).file.map$(MapMode.READ_WRITE, 0, 0));
    expect([(await one(map.force().load().force$())).capacity(), map.isLoaded()]).toEqual([0, true]);
  });

  it('needs a mode, and a file with positions', async () => {
    const { file } = await open('');
    const device = owned(await one(FileChannel.open$('/dev/null')));
    expect((await errorOf(file.map$('rw' as MapMode, 0, 1))).message).toContain('READ_ONLY, READ_WRITE, PRIVATE');
    expect((await errorOf(device.map$(MapMode.READ_ONLY, 0, 1))).name).toBe('UnsupportedOperationException');
  });
});

// A mistake here is a signal, not an exception, so each runs in a process of its own.
describe('the process survives', () => {
  async function outputOf(body: string) {
    const program = `
      const { FileChannel } = require('rx-channels/node');
      const { lastValueFrom: one } = require('rxjs');
      const fs = require('node:fs');
      const path = process.argv[1];
      const opened = [];
      const open = async (options) => {
        const file = await one(FileChannel.open$(path, { read: true, write: true, ...options }));
        opened.push(file);
        return file;
      };
      const SIZE = 1 << 18;
      const collect = async () => (gc(), new Promise(setImmediate));
      (async () => { ${body} })().then((result) => {
        console.log(JSON.stringify(result));
        for (const file of opened) file.close();
      });`;
    const path = tempPath(new Uint8Array(1 << 18).fill(7));
    const { status, stdout, stderr } = await run(process.execPath, ['--expose-gc', '-e', program, path]);
    expect({ status, stderr }).toEqual({ status: 0, stderr: '' });
    return JSON.parse(stdout);
  }

  test('truncation through any channel, after the close of the one that mapped', async () => {
    const seen = await outputOf(`
      const file = await open();
      const maps = [];
      for (const mode of ['READ_ONLY', 'READ_WRITE', 'PRIVATE']) maps.push(await one(file.map$(mode, 5, SIZE - 5)));
      maps[2].put(SIZE - 6, 1);
      await file.close();
      const look = () => maps.map((map) => (map.force().hashCode(), [map.get(0), map.get(SIZE - 6)]));
      await one((await open()).truncate$(100));
      const cut = look();
      maps[1].put(0, 9).put(SIZE - 6, 9);
      const kept = [fs.readFileSync(path)[5], fs.statSync(path).size];
      await open({ truncate: true });
      return { cut, kept, emptied: look() };`);
    expect(seen).toEqual({
      cut: Array(3).fill([7, 0]),
      kept: [9, 100],
      emptied: [
        [0, 0],
        [0, 9],
        [0, 0],
      ],
    });
  });

  test('maps that race with truncation', async () => {
    const count = await outputOf(`
      const [a, b] = [await open(), await open()];
      const repeat = async (step) => { for (let i = 0; i < 150; i++) await step(i); };
      const maps = [];
      await Promise.all([
        repeat(async (i) => {
          maps.push(await one(a.map$(i % 2 ? 'READ_WRITE' : 'PRIVATE', 0, SIZE)));
          for (const map of maps.slice(-3)) map.put(SIZE - 1, 1);
        }),
        repeat(async (i) => (i % 2 ? one(b.truncate$(i)) : (await open({ truncate: true })).close())),
      ]);
      return maps.filter((map) => map.get(SIZE - 1) < 2).length;`);
    expect(count).toBe(150);
  });

  test('garbage collection, which unmaps only when the last view has gone', async () => {
    const seen = await outputOf(`
      const isMapped = () => fs.readFileSync('/proc/self/maps', 'utf8').includes(path);
      const file = await open();
      const held = [await one(file.map$('READ_WRITE', 0, SIZE)).then((map) => map.slice(9, 1))];
      await file.close();
      for (let i = 0; i < 3; i++) await collect();
      const byte = held.pop().get(0);
      for (let i = 0; i < 50 && isMapped(); i++) await collect();
      return [byte, isMapped()];`);
    expect(seen).toEqual([7, false]);
  });
});
