import { readFileSync, renameSync, writeFileSync } from 'node:fs';
import { dirname, join } from 'node:path';
import { withChannel } from 'rx-channels';
import { ServerSocketChannel, spawnChannel$ } from 'rx-channels/node';
import { compile, scratchFolder } from '../support/compile.js';
import { LOCAL_ENV, ROOT, run } from '../support/program.js';
import { LOOPBACK, owned, tempPath } from '../support/resources.js';
import { hex, one } from '../support/values.js';

const program = compile(join(ROOT, 'docs/examples/start.ts'), scratchFolder());
const start = (args: string[], options = {}) =>
  run(process.execPath, [program, ...args], { env: LOCAL_ENV, ...options });
const printed = (stdout: string) => ({ status: 0, stdout, stderr: '' });
const refused = (line: RegExp, stdout = '') => ({
  status: 1,
  stdout,
  stderr: expect.stringMatching(new RegExp(`^.*${line.source}.*\n$`)),
});

describe('npm start', () => {
  it('gives the tour', async () => {
    const { status, stdout } = await run('npm', ['start', '--silent'], {
      env: LOCAL_ENV,
      shell: process.platform === 'win32',
    });
    expect(status).toBe(0);
    // While each line is in hand, nothing after it has been consumed.
    const source = readFileSync(join(ROOT, 'docs/examples/tour.ts'), 'utf8');
    const lineEnds = [...source.matchAll(/^import.*\r?\n/gm)].map((match) => match.index + match[0].length);
    expect(stdout.match(/\d+(?= of \d+ bytes consumed)/g)!.map(Number)).toEqual(lineEnds);
    expect(stdout).toMatch(/InterruptedByTimeoutException\n +then: hello\n.*\n +AsynchronousCloseException\n$/);
    const [, lines, bytes, size] = /(\d+) bytes as lines \+ (\d+) as bytes = (\d+)/.exec(stdout)!.map(Number);
    expect([lines > 0, lines + bytes]).toEqual([true, size]);
  });

  it('prints the lines of a file, named from where npm was called', async () => {
    const env = { ...LOCAL_ENV, INIT_CWD: dirname(tempPath('\ufeffa\r\nb\rc')) };
    expect(await start(['file'], { env })).toEqual(printed('a\nb\nc\n'));
  });

  it('prints the lines of standard input', async () => {
    expect(await start(['-'], { input: 'a\r\nb' })).toEqual(printed('a\nb\n'));
  });

  it('prints the lines of a socket, and says when the connection is refused', async () => {
    const server = owned(await one(ServerSocketChannel.listen$(LOOPBACK)));
    const address = `127.0.0.1:${server.getLocalAddress()!.port}`;
    const served = one(withChannel(server.accept$(), (socket) => socket.write$('a\r\nb')));
    expect(await start([`tcp://${address}`])).toEqual(printed('a\nb\n'));
    await Promise.all([served, server.close()]);
    expect(await start([`tcp://${address}`])).toEqual(refused(new RegExp(`${address}: the connection was refused`)));
  });

  it('names a missing file in one line', async () => {
    expect(await start([tempPath(undefined, 'missing.log')])).toEqual(refused(/missing\.log": there is no such file/));
  });

  it('prints the good lines of a file in another charset, and all of them with --charset', async () => {
    const path = tempPath(hex('61 0A 63 61 66 E9 20 80 0A'));
    expect(await start([path])).toEqual(refused(/offset 5.*windows-1252/, 'a\n'));
    expect(await start(['--charset', 'windows-1252', path])).toEqual(printed('a\ncafé €\n'));
  });

  it('takes any WHATWG name as --charset', async () => {
    expect(await start(['--charset', 'shift_jis', tempPath(hex('93 FA 96 7B 0A'))])).toEqual(printed('日本\n'));
    expect(await start(['--charset', 'klingon', tempPath('')])).toEqual(refused(/"klingon" is no label/));
  });

  it('follows a file through a rotation', async () => {
    const path = tempPath('old\n');
    const child = owned(await one(spawnChannel$(process.execPath, [program, '--follow', path])));
    expect(await one(child.readLine$())).toBe('old');
    renameSync(path, `${path}.1`);
    writeFileSync(path, 'new\n');
    expect(await one(child.readLine$())).toBe('new');
  });

  it("prints the lines of a shell's process substitution", async () => {
    expect(await run('bash', ['-c', '"$0" "$1" <(echo a; echo b)', process.execPath, program])).toEqual(
      printed('a\nb\n'),
    );
  });

  it('ends quietly when piped into head', async () => {
    const script = '{ "$0" "$1" "$2"; echo "status $?" >&2; } | head -n 1';
    const result = await run('sh', ['-c', script, process.execPath, program, tempPath('line\n'.repeat(500_000))]);
    expect(result).toEqual({ status: 0, stdout: 'line\n', stderr: 'status 0\n' });
  });
});
