import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { appendFileSync, readdirSync, readFileSync, writeFileSync } from 'node:fs';
import { dirname, join } from 'node:path';
import { createInterface } from 'node:readline';
import { BehaviorSubject, first, fromEvent, map, takeWhile, tap } from 'rxjs';
import { followFile$, spawnChannel$ } from 'rx-channels/node';
import { LOCAL_ENV, run } from '../../support/program.js';
import { afterTest, owned, tempPath } from '../../support/resources.js';
import { all, one } from '../../support/values.js';

const ROTATIONS = 20;

const numberOf = (line: string) => Number(/^line (\d+) of the log$/.exec(line)?.[1]);

const linesOf = (path: string) => readFileSync(path, 'utf8').split('\n').slice(0, -1);

const reopening = (pid: number) => `create\npostrotate\nkill -HUP ${pid}\nendscript`;

async function startWriter(path: string) {
  const writer = owned(await one(spawnChannel$(process.execPath, [join(__dirname, 'writer.mjs'), path])));
  const countAfter = async (request: Promise<unknown>) => Number(await request.then(() => one(writer.readLine$())));
  // Both give how many lines have been written in all.
  const add = (lines: number) => countAfter(one(writer.write$(`${lines}\n`)));
  const stop = () => countAfter(one(writer.shutdownOutput$()));
  await add(1);
  return { pid: writer.process.pid!, add, stop };
}

async function logrotate(path: string, directives: string) {
  writeFileSync(`${path}.conf`, `${path} {\nrotate 99\n${directives}\n}\n`, { mode: 0o644 });
  const result = await run('logrotate', ['--force', '--state', `${path}.state`, `${path}.conf`]);
  expect(result).toMatchObject({ status: 0, stderr: '' });
}

/** Follows a log that logrotate rotates under a writer. `between` are lines that were written while it was not running. */
async function followRotations(directives: (pid: number) => string) {
  const path = tempPath('', 'app.log');
  const log = owned(await one(followFile$(path, { rotationGrace: 10 })));
  const latest = new BehaviorSubject(-1);
  const numbers$ = log.lines$().pipe(
    takeWhile((line) => line !== 'end'),
    map(numberOf),
    tap(latest),
  );
  const numbers = all(numbers$);
  const writer = await startWriter(path);
  const between: number[] = [];
  for (let i = 0; i < ROTATIONS; i++) {
    const count = await writer.add(500);
    between.push(...Array.from({ length: 500 }, (_, i) => count - 1 - i));
    await one(latest.pipe(first((number) => number >= count - 1)));
    await logrotate(path, directives(writer.pid));
  }
  const written = await writer.stop();
  expect(readFileSync(`${path}.${ROTATIONS}`, 'utf8')).toMatch(/^line 0 /);
  return { written, between, numbers: await numbers };
}

describe('under logrotate, twenty times', () => {
  it('gives every line once, in order, in create mode', async () => {
    const { written, numbers } = await followRotations(reopening);
    expect([numbers.length, numbers.findIndex((number, i) => number !== i)]).toEqual([written, -1]);
  });

  it('repeats nothing and gives only whole lines with copytruncate', async () => {
    const { between, numbers } = await followRotations(() => 'copytruncate');
    expect(numbers.filter((number, i) => !(number > (numbers[i - 1] ?? -1)))).toEqual([]);
    const given = new Set(numbers);
    expect(between.filter((number) => !given.has(number))).toEqual([]);
  });
});

function startShipper(folder: string, rotationGrace = 500) {
  for (const output of ['shipped', 'gaps']) appendFileSync(join(folder, output), '');
  const program = join(__dirname, 'shipper.mjs');
  const child = spawn(process.execPath, [program, String(rotationGrace)], {
    cwd: folder,
    env: LOCAL_ENV,
    stdio: ['ignore', 'pipe', 'inherit'],
  });
  afterTest(() => child.kill('SIGKILL'));
  const exit = once(child, 'exit');
  const reports$ = fromEvent(createInterface({ input: child.stdout }), 'line');
  return {
    /** Waits until it next stores a place with at least this many old files. */
    stored: (oldFiles = 0) => one(reports$.pipe(first((line) => Number(line) >= oldFiles))),
    async kill() {
      child.kill('SIGKILL');
      expect(await exit).toEqual([null, 'SIGKILL']);
    },
    async result() {
      expect(await exit).toEqual([0, null]);
      return { lines: new Set(linesOf(join(folder, 'shipped'))), gaps: linesOf(join(folder, 'gaps')) };
    },
  };
}

/** Ships at least 40,000 lines. Five times the shipper is killed, and three rotations pass before it is started again. */
async function shipWithKills(directives: (pid: number, rotation: number) => string) {
  const path = tempPath('', 'app.log');
  const folder = dirname(path);
  let shipper = startShipper(folder);
  const writer = await startWriter(path);
  let rotation = 0;
  const rotate = async () => {
    await writer.add(1600);
    await logrotate(path, directives(writer.pid, rotation++));
  };
  for (let kills = 0; kills < 5; kills++) {
    await shipper.stored();
    for (let i = 0; i < 2; i++) await rotate();
    await shipper.kill();
    for (let i = 0; i < 3; i++) await rotate();
    shipper = startShipper(folder);
  }
  const written = await writer.stop();
  expect(written).toBeGreaterThanOrEqual(40_000);
  return { folder, written, ...(await shipper.result()) };
}

describe('a shipper that is killed five times and falls behind', () => {
  it.each<[string, (pid: number, rotation: number) => string]>([
    ['numbered, compressed files', (pid) => `compress\ndelaycompress\n${reopening(pid)}`],
    ['dated files', (pid, rotation) => `dateext\ndateformat -%Y%m%d-${100 + rotation}\n${reopening(pid)}`],
  ])('loses no line of %s', async (_, directives) => {
    const { written, lines, gaps } = await shipWithKills(directives);
    const numbers = [...lines].slice(0, -1).map(numberOf);
    expect([numbers.length, numbers.findIndex((number, i) => number !== i), gaps]).toEqual([written, -1, []]);
  });

  it('ships every line that copytruncate has kept, and is warned of the others', async () => {
    const { folder, lines, gaps } = await shipWithKills(() => 'copytruncate');
    const logs = readdirSync(folder).filter((name) => /^app\.log(\.\d+)?$/.test(name));
    const kept = logs.flatMap((name) => linesOf(join(folder, name)));
    expect(kept.filter((line) => !lines.has(line)).slice(0, 10)).toEqual([]);
    expect(new Set(gaps)).toEqual(new Set(['truncated']));
  });
});

it('ships the lines of a writer that never reopens its log, and those of the newer files, across a kill', async () => {
  const path = tempPath('', 'app.log');
  const shipper = startShipper(dirname(path), 20);
  const writer = await startWriter(path);
  await shipper.stored();
  await logrotate(path, 'create');
  appendFileSync(path, 'second file\n');
  await shipper.stored(1);
  await shipper.kill();
  await logrotate(path, 'create');
  appendFileSync(path, 'third file\n');
  const restarted = startShipper(dirname(path), 20);
  while (!linesOf(join(dirname(path), 'shipped')).includes('third file')) await restarted.stored(1);
  const written = await writer.stop();
  const { lines, gaps } = await restarted.result();
  const numbers = [...lines].map(numberOf).filter((number) => number >= 0);
  expect([numbers.length, numbers.findIndex((number, i) => number !== i), gaps]).toEqual([written, -1, []]);
  expect([...lines].filter((line) => !line.startsWith('line')).sort()).toEqual(['end', 'second file', 'third file']);
});
