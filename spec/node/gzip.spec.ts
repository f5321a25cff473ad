import { constants, gunzipSync, gzipSync } from 'node:zlib';
import { type ByteChannel, Pipe } from 'rx-channels';
import { gunzip, gzip } from 'rx-channels/node';
import { channelContract } from 'rx-channels/testing';
import { channelOf, describeGzip, fault, LINES, outcomeOf, PACKED } from '../support/gzip-suite.js';
import { owned, socketPair } from '../support/resources.js';
import { all, bytes, hex, one } from '../support/values.js';

describeGzip(gzip, gunzip);

describe('in Node', () => {
  it('gunzip reads one member after another, cut anywhere, and ignores padding', async () => {
    const input = Buffer.concat([gzipSync('a\nb'), gzipSync(''), gzipSync('c\n'), Buffer.alloc(3)]);
    for (const at of input.keys()) {
      expect(await outcomeOf(gunzip(channelOf(input.subarray(0, at), input.subarray(at))))).toEqual(['a', 'bc']);
    }
  });

  it('gunzip passes over the optional fields of a header', async () => {
    const fields = [hex('1f8b 08 1e 00000000 00 03'), hex('0300 010002'), bytes('name\0comment\0'), hex('0000')];
    const input = Buffer.concat([...fields, gzipSync('a\n').subarray(10)]);
    expect(await outcomeOf(gunzip(channelOf(input)))).toEqual(['a']);
    expect(await outcomeOf(gunzip(channelOf(...[...input].map((byte) => Uint8Array.of(byte)))))).toEqual(['a']);
  });

  it('gunzip gives every line that can be recovered from data cut in mid-block', async () => {
    const half = PACKED.subarray(0, PACKED.length >> 1);
    const good = gunzipSync(half, { finishFlush: constants.Z_SYNC_FLUSH }).toString().split('\n').slice(0, -1);
    expect(await outcomeOf(gunzip(channelOf(half)))).toEqual([...good, fault('EOFException', /truncated/)]);
  });

  it('gunzip gives every line before trailing junk', async () => {
    const junk = fault('IOException', new RegExp(`from offset ${PACKED.length}, is not gzip`));
    expect(await outcomeOf(gunzip(channelOf(Buffer.concat([PACKED, bytes('junk')]))))).toEqual([...LINES, junk]);
  });

  it("gunzip checks the data where Node's zlib has no crc32", async () => {
    jest.doMock('node:zlib', () => ({ ...jest.requireActual<object>('node:zlib'), crc32: undefined }));
    await jest.isolateModulesAsync(async () => {
      const { Channels } = jest.requireActual<typeof import('rx-channels')>('rx-channels');
      const older = jest.requireActual<typeof import('rx-channels/node')>('rx-channels/node');
      expect(await outcomeOf(older.gunzip(Channels.newChannel(PACKED)))).toEqual(LINES);
    });
    jest.dontMock('node:zlib');
  });

  it('gzip lets the peer read all that came before flush$', async () => {
    const [a, b] = Pipe.duplex();
    const [near, far] = [owned(gzip(a)), owned(gunzip(b))];
    for (const line of ['one', 'two']) {
      await one(near.writeLine$(line));
      await one(near.flush$());
      expect(await one(far.readLine$())).toBe(line);
    }
  });

  it('gzip takes a level', async () => {
    const sizeAt = async (level: number) => {
      const { source, sink } = Pipe.open();
      const channel = gzip(sink, { level });
      await Promise.all([one(channel.writeLines$(LINES)).then(() => channel.close()), all(source.chunks$())]);
      return source.consumed;
    };
    expect(await sizeAt(9)).toBeLessThan((await sizeAt(0)) / 3);
    await expect(sizeAt(10)).rejects.toThrow(/level must be/);
  });
});

describe('the contract of a gzip duplex over sockets', () => {
  const openPair = async () => (await socketPair()).map((end) => gzip(gunzip(end))) as [ByteChannel, ByteChannel];
  it.each(Object.entries(channelContract(openPair)))('%s', (_, check) => check());
});
