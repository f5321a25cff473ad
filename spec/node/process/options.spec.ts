import childProcess from 'node:child_process';
import { existsSync, readdirSync, readFileSync } from 'node:fs';
import { dirname } from 'node:path';
import { spawnChannel$, type SpawnOptions } from 'rx-channels/node';
import { afterTest, owned, tempPath } from '../../support/resources.js';
import { all, errorOf, one } from '../../support/values.js';
import { eventually, openDescriptors } from '../support.js';

const sh = async (script: string, options?: SpawnOptions) =>
  owned(await one(spawnChannel$('sh', ['-c', script], options)));

/** A process that nobody has reaped is listed still. */
function isRunning(pid: number) {
  try {
    return !/\) Z /.test(readFileSync(`/proc/${pid}/stat`, 'latin1'));
  } catch {
    return false;
  }
}

function endAfterTest(pid: number) {
  afterTest(() => isRunning(pid) && process.kill(pid, 'SIGKILL'));
  return pid;
}

describe("stderr: 'merge'", () => {
  it('gives both streams in the order written, and then the end', async () => {
    const child = await sh('for i in $(seq 500); do echo out $i; echo err $i >&2; done', { stderr: 'merge' });
    const expected = Array.from({ length: 500 }, (_, i) => [`out ${i + 1}`, `err ${i + 1}`]).flat();
    expect(await all(child.lines$())).toEqual(expected);
    expect(await all(child.stderr.lines$())).toEqual([]);
    await child.close();
  });

  it('holds a child back until its output is read, and loses none', async () => {
    const child = await sh('head -c 3000000 /dev/zero >&2', { stderr: 'merge' });
    expect(Buffer.concat(await all(child.chunks$())).length).toBe(3_000_000);
    expect((await one(child.exit$)).code).toBe(0);
  });

  it('leaves no descriptor, also if the program is missing', async () => {
    await (await sh('true')).close();
    const before = openDescriptors();
    await (await sh('cat', { stderr: 'merge' })).close();
    expect((await errorOf(spawnChannel$('no such program', [], { stderr: 'merge' }))).name).toBe('NoSuchFileException');
    await eventually(() => expect(openDescriptors()).toBeLessThanOrEqual(before));
  });

  it('leaves nothing in the temporary folder, and names the remedy if there is none', async () => {
    const folder = dirname(tempPath());
    const tmpdir = jest.spyOn(jest.requireActual<{ tmpdir(): string }>('node:os'), 'tmpdir').mockReturnValue(folder);
    afterTest(() => tmpdir.mockRestore());
    await sh('cat', { stderr: 'merge' });
    expect(readdirSync(folder)).toEqual([]);
    tmpdir.mockReturnValue(`${folder}/missing`);
    expect((await errorOf(sh('cat', { stderr: 'merge' }))).message).toMatch(/Cannot merge.*TMPDIR/);
  });
});

describe('killSignal', () => {
  it('is not sent to a child that exits at the end of its input', async () => {
    const child = await sh('cat', { killSignal: 'SIGTERM' });
    await child.close();
    expect(await one(child.exit$)).toEqual({ code: 0, signal: null });
  });

  it('is sent when closing has waited in vain', async () => {
    const child = await sh('exec sleep 60', { killSignal: 'SIGTERM', closeTimeout: 300 });
    await child.close();
    expect((await one(child.exit$)).signal).toBe('SIGTERM');
  });

  it('is followed by SIGKILL', async () => {
    const child = await sh('trap "" TERM; echo ready; exec sleep 60', { killSignal: 'SIGTERM', closeTimeout: 200 });
    await one(child.readLine$());
    await child.close();
    expect((await one(child.exit$)).signal).toBe('SIGKILL');
  });
});

describe('killGroup', () => {
  it.each([
    ['abort', 'wait'],
    ['close', 'wait'],
    ['close', 'exit'],
  ] as const)("%s() ends the child's children, if it goes on to %s", async (method, next) => {
    const child = await sh(`sleep 60 & echo $!; ${next}`, { killGroup: true, closeTimeout: 200 });
    const grandchild = endAfterTest(Number(await one(child.readLine$())));
    await child[method]();
    await eventually(() => expect(isRunning(grandchild)).toBe(false));
  });

  it('gives them killSignal, and time to act on it after the child has gone', async () => {
    const path = tempPath();
    const worker = `trap "sleep 0.05; touch ${path}; exit" TERM; echo $$; while :; do sleep 0.02; done`;
    const child = await sh(`sh -c '${worker}' & cat`, { killGroup: true, killSignal: 'SIGTERM', closeTimeout: 1500 });
    endAfterTest(Number(await one(child.readLine$())));
    await child.close();
    expect(existsSync(path)).toBe(true);
  });

  it("forgets a group that empties after the child's exit, since its number may be given to another", async () => {
    const child = await sh('sleep 60 & echo $!', { killGroup: true });
    endAfterTest(Number(await one(child.readLine$())));
    await one(child.exit$);
    const kill = jest.spyOn(process, 'kill').mockImplementation(() => {
      throw Object.assign(new Error('There is no such group.'), { code: 'ESRCH' });
    });
    try {
      await eventually(() => expect(kill).toHaveBeenCalled());
      kill.mockClear().mockReturnValue(true);
      await child.close();
      expect(kill).not.toHaveBeenCalled();
    } finally {
      kill.mockRestore();
    }
  });

  it('on Windows, leaves the child running until taskkill has found its children', async () => {
    const child = await sh('exec sleep 60', { killGroup: true });
    const taskkill = jest.spyOn(childProcess, 'execFile').mockReturnValue(undefined as never);
    const { platform } = process;
    Object.defineProperty(process, 'platform', { value: 'win32' });
    afterTest(() => taskkill.mockRestore());
    child.abort();
    Object.defineProperty(process, 'platform', { value: platform });
    expect([taskkill.mock.calls.length, child.process.killed]).toEqual([1, false]);
    (taskkill.mock.calls[0].at(-1) as () => void)();
    await one(child.closed$);
  });
});

describe.each(['separate', 'merge'] as const)('endOnExit, with stderr %s', (stderr) => {
  it('ends after all of the output, though a daemon holds the pipe', async () => {
    const child = await sh('sleep 60 & echo $!; head -c 1150000 /dev/zero', { endOnExit: true, stderr });
    endAfterTest(Number(await one(child.readLine$())));
    await one(child.exit$);
    expect(Buffer.concat(await all(child.chunks$())).length).toBe(1_150_000);
    expect(await all(child.stderr.lines$())).toEqual([]);
    await child.close();
  });

  it('ends though the daemon never stops printing', async () => {
    const child = await sh('echo first; yes &', { endOnExit: true, killGroup: true, stderr });
    expect(Buffer.concat(await all(child.chunks$())).toString('latin1', 0, 6)).toBe('first\n');
  });
});

it.each([{ stderr: 'inherit' }, { killSignal: 'TERM' }, { killGroup: 1 }, { endOnExit: 'yes' }])(
  'refuses %j',
  async (options) => {
    const error = await errorOf(spawnChannel$('true', [], options as never));
    expect([error.name, error.message]).toEqual([
      'IllegalArgumentException',
      expect.stringContaining(Object.keys(options)[0]),
    ]);
  },
);

it('trace does not hear a separate stderr', async () => {
  const trace = jest.fn();
  const child = await sh('echo warning >&2', { trace });
  expect(await all(child.stderr.lines$())).toEqual(['warning']);
  expect(trace).not.toHaveBeenCalled();
});
