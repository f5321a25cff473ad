import { createHash } from 'node:crypto';
import { readFileSync } from 'node:fs';
import { constants, gunzipSync, gzipSync } from 'node:zlib';
import { AsynchronousChannelGroup, ByteChannel, Channels, Pipe, withChannel } from 'rx-channels';
import { FileChannel, type gunzip as Gunzip } from 'rx-channels/node';
import { catchError, concat, of, throwError } from 'rxjs';
import { owned, socketPair, tempPath } from './resources.js';
import { all, errorOf, one, record, turn } from './values.js';

export const LINES = Array.from({ length: 3000 }, (_, index) => `line ${index} é`);
export const PACKED = gzipSync(LINES.join('\n') + '\n');

export const channelOf = (...chunks: Uint8Array[]) => Channels.newChannel(of(...chunks));

/** The lines of `channel`, and then its error if there is one. */
export const outcomeOf = (channel: ByteChannel) =>
  all(
    owned(channel)
      .lines$()
      .pipe(catchError((error: Error) => of(error))),
  );

export const fault = (name: string, message: RegExp) =>
  expect.objectContaining({ name, message: expect.stringMatching(message) });

/** Bytes that do not compress. */
const noise = (size: number) => createHash('shake256', { outputLength: size }).digest();

/** What holds for the gzip layers of every platform. */
export function describeGzip(gzip: typeof Gunzip, gunzip: typeof Gunzip) {
  describe('gunzip', () => {
    it('reads a file', async () => {
      const lines$ = withChannel(FileChannel.open$(tempPath(PACKED)), (file) => gunzip(file).lines$());
      expect(await all(lines$)).toEqual(LINES);
    });

    it('gives the same however the input is cut', async () => {
      const packed = gzipSync('a\nb\n');
      const cuts = [...packed.keys()].map((at) => [packed.subarray(0, at), packed.subarray(at)]);
      for (const chunks of [...cuts, [...packed].map((byte) => Uint8Array.of(byte))]) {
        expect(await outcomeOf(gunzip(channelOf(...chunks)))).toEqual(['a', 'b']);
      }
    });

    it('takes over the input that is buffered, and the options', async () => {
      const input = Buffer.concat([Buffer.from('header\r\n'), gzipSync(Buffer.from('é\n', 'latin1'))]);
      const plain = Channels.newChannel(input, { charset: 'iso-8859-1' });
      expect(await one(plain.readLine$())).toBe('header');
      expect(await outcomeOf(gunzip(plain))).toEqual(['é']);
      expect(plain.consumed).toBe(input.length);
    });

    it('keeps an option that is given as undefined', async () => {
      const plain = Channels.newChannel(gzipSync(Buffer.from('é\n', 'latin1')), { charset: 'iso-8859-1' });
      expect(await outcomeOf(gunzip(plain, { charset: undefined }))).toEqual(['é']);
    });

    it('gives what has come without waiting for more', async () => {
      const { source, sink } = Pipe.open();
      await one(sink.write$(gzipSync('a\n', { finishFlush: constants.Z_SYNC_FLUSH })));
      const channel = owned(gunzip(source));
      expect(await one(channel.readLine$())).toBe('a');
      expect(await errorOf(channel.readLine$({ timeout: 1 }))).toMatchObject({ name: 'InterruptedByTimeoutException' });
    });

    it('names a truncation at any byte', async () => {
      const packed = gzipSync('a\nb\n');
      for (const size of packed.keys()) {
        const outcome = await outcomeOf(gunzip(channelOf(packed.subarray(0, size))));
        expect(outcome.at(-1)).toEqual(fault('EOFException', new RegExp(`truncated.* ${size} bytes`)));
      }
    });

    it('gives a slow reader all the whole lines before a truncation', async () => {
      const unfinished = gzipSync(LINES.join('\n') + '\nhalf a li', { finishFlush: constants.Z_SYNC_FLUSH });
      const seen: string[] = [];
      const reading$ = owned(gunzip(channelOf(unfinished)))
        .lines$()
        .pullMap(async (line) => seen.push(line) % 100 || turn());
      expect(await errorOf(reading$)).toMatchObject({ name: 'EOFException' });
      expect(seen).toEqual(LINES);
    });

    it.each([8, 1])('gives every line before a trailer that is wrong %i bytes from the end', async (back) => {
      const damaged = Buffer.from(PACKED);
      damaged[damaged.length - back] ^= 1;
      expect(await outcomeOf(gunzip(channelOf(damaged)))).toEqual([...LINES, fault('IOException', /damaged/)]);
    });

    it('names damage, again on every read', async () => {
      const channel = owned(gunzip(channelOf(Buffer.from(PACKED).fill(0xff, 10, 20))));
      const damage = { name: 'IOException', code: 'Z_DATA_ERROR', message: expect.stringMatching(/damaged/) };
      expect([await errorOf(channel.read$()), await errorOf(channel.read$())]).toMatchObject([damage, damage]);
    });

    it.each(['plain text\n', 'x'])('names input that is not gzip', async (text) => {
      expect(await outcomeOf(gunzip(Channels.newChannel(text)))).toEqual([fault('IOException', /not gzip/)]);
    });

    it('passes on the error of the channel beneath, after the lines before it', async () => {
      const error = new Error('unplugged');
      const input$ = concat(
        of(PACKED.subarray(0, -4)),
        throwError(() => error),
      );
      expect(await outcomeOf(gunzip(Channels.newChannel(input$)))).toEqual([...LINES, error]);
    });

    it('holds little of input that expands a thousandfold', async () => {
      const MIB = 1 << 20;
      // A block that refers to nothing before it can be repeated, for a member of 1 GiB.
      const start = gzipSync(Buffer.alloc(MIB), { finishFlush: constants.Z_FULL_FLUSH });
      const input = Buffer.concat([start, ...Array<Buffer>(1023).fill(start.subarray(10))]);
      let pulled = 0;
      const source = new ByteChannel({
        read: (handler) => handler.completed(input.subarray(pulled, (pulled += 65_536))),
        close: (handler) => handler.completed(),
      });
      const channel = owned(gunzip(source));
      const before = process.memoryUsage().arrayBuffers;
      while (channel.consumed < 2 * MIB) await one(channel.read$());
      // Work of the same kind gives a decompressor that ran ahead the time to do so.
      await all(owned(gunzip(channelOf(gzipSync(Buffer.alloc(4 * MIB))))).chunks$());
      expect(pulled).toBe(65_536);
      expect(process.memoryUsage().arrayBuffers - before).toBeLessThan(24 * MIB);
    });
  });

  describe('gzip', () => {
    const create$ = (path: string) => FileChannel.open$(path, { write: true, create: true });

    it('ends the data when the channel beneath is closed', async () => {
      const path = tempPath();
      await one(withChannel(create$(path), (file) => gzip(file).writeLines$(LINES)));
      expect(gunzipSync(readFileSync(path)).toString()).toBe(gunzipSync(PACKED).toString());
    });

    it('makes a valid file of nothing', async () => {
      const path = tempPath();
      await gzip(await one(create$(path))).close();
      expect(gunzipSync(readFileSync(path))).toHaveLength(0);
    });

    it('leaves alone a file that it has only read', async () => {
      const path = tempPath(PACKED);
      const open$ = FileChannel.open$(path, { read: true, write: true });
      expect(await one(withChannel(open$, (file) => gzip(gunzip(file)).readLine$()))).toBe(LINES[0]);
      expect(readFileSync(path).equals(PACKED)).toBe(true);
    });

    it('compresses one way, and lets the other pass', async () => {
      const [a, b] = await socketPair();
      const [near, far] = [gzip(a), gunzip(b)];
      await one(near.writeLines$(LINES));
      await one(near.shutdownOutput$());
      expect(await all(far.lines$())).toEqual(LINES);
      expect(b.consumed).toBeLessThan(far.consumed / 2);
      await one(far.writeLine$('thanks'));
      expect([await one(near.readLine$()), a.consumed]).toEqual(['thanks', 7]);
      await Promise.all([near.close(), far.close()]);
    });

    it('fails a close whose last bytes cannot be sent', async () => {
      const { sink } = Pipe.open({ capacity: 4, closeTimeout: 20 });
      const channel = gzip(sink, { writeBufferSize: 1000 });
      await one(channel.write$('x'));
      expect(await errorOf(channel.close())).toMatchObject({ name: 'IOException' });
    });

    it('takes only what the channel beneath has room for', async () => {
      const { source, sink } = Pipe.open({ capacity: 1024 });
      const piece = noise(65_536);
      let pulled = 0;
      const pieces = function* () {
        while (pulled++ < 1000) yield piece;
      };
      record(owned(gzip(sink)).writeAll$(pieces()));
      await one(source.readExactly$(4 * piece.length));
      expect(pulled).toBeLessThan(12);
    });
  });

  describe('a layer', () => {
    it.each(['close', 'abort'] as const)('releases every channel on %s', async (method) => {
      const group = AsynchronousChannelGroup.withScheduler();
      const [plain, peer] = Pipe.duplex({ group });
      const channel = gzip(gunzip(plain));
      const read = errorOf(channel.read$());
      await one(channel.write$('x'));
      group.shutdown();
      await channel[method]();
      expect(await read).toMatchObject({ name: 'AsynchronousCloseException' });
      await all(peer.chunks$());
      await Promise.all([one(plain.closed$), peer.close()]);
      expect(await one(group.awaitTermination$())).toBe(true);
    });

    it('lets a socket wait for a peer that never ends, and then succeeds', async () => {
      const [a, b] = await socketPair({ closeTimeout: 400 });
      const channel = gzip(gunzip(a));
      await one(channel.writeLine$('bye'));
      await channel.close();
      expect(await all(gunzip(b).lines$())).toEqual(['bye']);
    });

    it('takes a duplex whose peer wrote nothing for empty', async () => {
      const [a, b] = Pipe.duplex();
      await gzip(a).close();
      expect(await outcomeOf(gunzip(b))).toEqual([]);
    });

    it('leaves the old channel of no use, and lacks the direction that it lacked', async () => {
      const plain = channelOf(PACKED);
      const channel = owned(gunzip(plain));
      expect(await errorOf(plain.read$())).toEqual(fault('ClosedChannelException', /taken this channel over/));
      expect(() => gunzip(plain)).toThrow(/closed/);
      expect(await errorOf(channel.write$('x'))).toMatchObject({ name: 'NonWritableChannelException' });
    });

    it('is refused, with nothing changed, for a bad argument or an unfinished write', async () => {
      const { source, sink } = Pipe.open({ capacity: 1 });
      expect(() => gzip({} as ByteChannel)).toThrow(/a ByteChannel/);
      expect(() => gzip(sink, { maxLineLength: -1 })).toThrow(/maxLineLength/);
      const write = one(sink.write$('abc'));
      expect(() => gzip(sink)).toThrow(/has not finished/);
      expect(await Promise.all([write, one(source.readExactly$(3))])).toEqual([3, Uint8Array.of(97, 98, 99)]);
    });
  });
}
