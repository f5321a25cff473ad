import { readFileSync, realpathSync } from 'node:fs';
import { dirname } from 'node:path';
import { of, take, timeout, timer } from 'rxjs';
import { type ByteChannel, withChannel } from 'rx-channels';
import { gunzip, spawnChannel$, type SpawnOptions } from 'rx-channels/node';
import { afterTest, owned, tempPath } from '../../support/resources.js';
import { all, errorOf, one } from '../../support/values.js';
import { eventually, MIB, openDescriptors, pattern } from '../support.js';

const spawn = async (command: string, args?: string[], options?: SpawnOptions) =>
  owned(await one(spawnChannel$(command, args, options)));
const sh = (script: string, options?: SpawnOptions) => spawn('sh', ['-c', script], options);
const everything = async (channel: ByteChannel) => Buffer.concat(await all(channel.chunks$()));
const SUCCESS = { code: 0, signal: null };
const KILLED = { code: null, signal: 'SIGKILL' };

describe('spawnChannel$', () => {
  it('carries bytes both ways at once, and a half-close', async () => {
    const child = await spawn('cat');
    const output = everything(child);
    await one(child.write$(pattern(3 * MIB)));
    await one(child.shutdownOutput$());
    expect((await output).equals(pattern(3 * MIB))).toBe(true);
    await child.close();
    expect(await one(child.exit$)).toEqual(SUCCESS);
  });

  it('uses no shell, and passes cwd and env', async () => {
    const args = ['$HOME', 'a b; echo c', '*'];
    expect(await all((await spawn('printf', ['%s\\n', ...args])).lines$())).toEqual(args);
    const cwd = realpathSync(dirname(tempPath()));
    const child = await sh('pwd; echo $WORD', { cwd, env: { PATH: process.env.PATH, WORD: 'hello' } });
    expect(await all(child.lines$())).toEqual([cwd, 'hello']);
  });

  it('Last words lost: gives all of 1 MB, then the end, from a child that exits before anyone reads', async () => {
    const child = await sh('head -c 1000000 /dev/zero; exit 3');
    expect(await one(child.exit$)).toEqual({ code: 3, signal: null });
    expect((await everything(child)).length).toBe(1_000_000);
    expect([await one(child.read$()), await one(child.exit$)]).toEqual([null, { code: 3, signal: null }]);
  });

  it('holds back a child whose output is not read', async () => {
    const child = await spawn('head', ['-c', '4000000', '/dev/zero']);
    expect((await errorOf(child.exit$.pipe(timeout(100)))).name).toBe('TimeoutError');
    expect((await everything(child)).length).toBe(4_000_000);
  });

  it('keeps the last 1 MiB of an unread stderr, from a whole character on, and after closing', async () => {
    const child = await sh('{ yes €€€ | head -n 400000; printf "the end"; } >&2; echo done');
    expect(await all(child.lines$())).toEqual(['done']);
    await child.close();
    const kept = await everything(child.stderr);
    expect(MIB - kept.length).toBeLessThan(3);
    expect(kept.length).toBeLessThanOrEqual(MIB);
    expect(/^€*\n[€\n]+the end$/.test(kept.toString())).toBe(true);
  });

  it('drops what a read of stderr left behind along with the rest', async () => {
    const child = await sh(`{ printf 'first\\nAAAA'; read go; yes BBBBBBB | head -n 200000; } >&2`);
    expect(await one(child.stderr.readLine$())).toBe('first');
    await child.close();
    expect((await everything(child.stderr)).equals(Buffer.alloc(MIB, 'BBBBBBB\n'))).toBe(true);
  });

  it('gives a layer all of stderr, even before it is read', async () => {
    const child = await sh('read go; head -c 2000000 /dev/urandom | gzip -1 >&2');
    const unzipped = gunzip(child.stderr);
    await one(child.writeLine$('go'));
    expect((await errorOf(child.exit$.pipe(timeout(200)))).name).toBe('TimeoutError');
    expect((await everything(unzipped)).length).toBe(2_000_000);
  });

  it('gives a slow reader all of stderr', async () => {
    const child = await sh('head -c 4000000 /dev/zero >&2');
    let size = 0;
    await all(child.stderr.chunks$().pullMap((chunk) => ((size += chunk.length) < 2 * MIB ? timer(20) : of(0))));
    expect(size).toBe(4_000_000);
  });

  it('lets the child go on once the reader of stderr has left, or closed it', async () => {
    const [left, closed] = [await sh('head -c 4000000 /dev/zero >&2'), await sh('head -c 4000000 /dev/zero >&2')];
    await all(
      left.stderr
        .chunks$()
        .pullMap(() => timer(60))
        .pipe(take(1)),
    );
    await closed.stderr.close();
    expect([await one(left.exit$), await one(closed.exit$)]).toEqual([SUCCESS, SUCCESS]);
  });

  it('ends stdin on closing, and lets the child finish its work and its output', async () => {
    const path = tempPath();
    const child = await spawn('tee', [path]);
    child.write$(pattern(3 * MIB)).subscribe({ error() {} });
    await child.close();
    expect([child.process.exitCode, readFileSync(path).length]).toEqual([0, 3 * MIB]);
    const talker = await sh('cat; echo bye');
    await talker.close();
    expect(await one(talker.exit$)).toEqual(SUCCESS);
  });

  it('kills a child that outstays closeTimeout, and at once on abort', async () => {
    const [slow, aborted] = [await spawn('sleep', ['60'], { closeTimeout: 200 }), await spawn('sleep', ['60'])];
    aborted.abort();
    await slow.close();
    expect([await one(slow.exit$), await one(aborted.exit$)]).toEqual([KILLED, KILLED]);
  });

  it('does not wait out closeTimeout for a child that only prints', async () => {
    const child = await spawn('yes', [], { closeTimeout: 0 });
    expect(await all(withChannel(of(child), () => child.lines$().pipe(take(2))))).toEqual(['y', 'y']);
    expect(await one(child.exit$)).not.toEqual(KILLED);
  });

  it('leaves no descriptor, though a grandchild holds the pipes', async () => {
    const before = openDescriptors();
    const child = await sh('sleep 60 & echo $!; echo oops >&2');
    const grandchild = Number(await one(child.readLine$()));
    afterTest(() => process.kill(grandchild));
    await child.close();
    expect(await all(child.stderr.lines$())).toEqual(['oops']);
    await eventually(() => expect(openDescriptors()).toBeLessThanOrEqual(before));
  });

  it('ends the input of a child that has exited, and still closes', async () => {
    const child = await spawn('head', ['-n1']);
    await one(child.writeLine$('x'));
    await one(child.exit$);
    await one(child.shutdownOutput$());
    expect(await all(child.lines$())).toEqual(['x']);
    await child.close();
  });

  it('waits for a child that has stopped reading, and still reports the failed write', async () => {
    const deaf = async (options?: SpawnOptions) => {
      const child = await sh('exec 0<&-; echo deaf; exec sleep 60', { writeBufferSize: 0, ...options });
      await one(child.readLine$());
      await errorOf(child.write$('x'));
      return { child, closing: errorOf(child.close()) };
    };
    const [ended, overdue] = [await deaf(), await deaf({ closeTimeout: 30 })];
    ended.child.process.kill();
    for (const { closing } of [ended, overdue]) expect((await closing).message).toMatch(/^Writing failed.*broken pipe/);
    expect([(await one(ended.child.exit$)).signal, await one(overdue.child.exit$)]).toEqual(['SIGTERM', KILLED]);
  });

  it('fails a write to a child that has exited', async () => {
    const child = await spawn('true');
    await one(child.exit$);
    expect((await errorOf(child.write$('x'))).message).toBe('Cannot write to "true": it has exited.');
  });

  it.each<[string, () => Parameters<typeof spawnChannel$>, string, RegExp]>([
    ['a missing command', () => ['ls -l'], 'NoSuchFileException', /"ls -l": there is no such program.*args/],
    ['a missing folder', () => ['ls', [], { cwd: tempPath() }], 'NoSuchFileException', /working folder/],
    ['a plain file', () => [tempPath('')], 'AccessDeniedException', /executable/],
    ['options in place of args', () => ['ls', { shell: true } as never], 'IllegalArgumentException', /args must/],
  ])('explains %s', async (_, args, name, message) => {
    const error = await errorOf(spawnChannel$(...args()));
    expect([error.name, error.message]).toEqual([name, expect.stringMatching(message)]);
  });
});
