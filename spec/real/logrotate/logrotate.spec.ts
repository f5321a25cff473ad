import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { readdirSync, readFileSync, statSync, writeFileSync } from 'node:fs';
import { dirname, join } from 'node:path';
import { takeWhile } from 'rxjs';
import { followFile$, spawnChannel$ } from 'rx-channels/node';
import { eventually } from '../../node/support.js';
import { LOCAL_ENV, run } from '../../support/program.js';
import { afterTest, owned, tempPath } from '../../support/resources.js';
import { all, one } from '../../support/values.js';

const ROTATIONS = 20;

const numberOf = (line: string) => Number(/^line (\d+) of the log$/.exec(line)?.[1]);

const linesOf = (path: string) => readFileSync(path, 'utf8').split('\n').slice(0, -1);

const reopening = (pid: number) => `create\npostrotate\nkill -HUP ${pid}\nendscript`;

async function startWriter(path: string) {
  const writer = owned(await one(spawnChannel$(process.execPath, [join(__dirname, 'writer.mjs'), path])));
  await one(writer.readLine$());
  return writer;
}

/** Has logrotate rotate the log, once that has more than `size` bytes. */
async function rotateAt(size: number, path: string, directives: string) {
  await eventually(() => expect(statSync(path).size).toBeGreaterThan(size));
  writeFileSync(`${path}.conf`, `${path} {\nrotate 99\n${directives}\n}\n`, { mode: 0o644 });
  const result = await run('logrotate', ['--force', '--state', `${path}.state`, `${path}.conf`]);
  expect(result).toMatchObject({ status: 0, stderr: '' });
}

/** Follows a log that logrotate rotates under a writer. */
async function followRotations(directives: (pid: number) => string) {
  const path = tempPath('', 'app.log');
  const log = owned(await one(followFile$(path)));
  const lines = all(log.lines$().pipe(takeWhile((line) => line !== 'end')));
  const writer = await startWriter(path);
  for (let i = 0; i < ROTATIONS; i++) await rotateAt(10_000, path, directives(writer.process.pid!));
  await one(writer.shutdownOutput$());
  const written = Number(await one(writer.readLine$()));
  expect(readFileSync(`${path}.${ROTATIONS}`, 'utf8')).toMatch(/^line 0 /);
  return { written, numbers: (await lines).map(numberOf) };
}

describe('under logrotate, twenty times', () => {
  it('gives every line once, in order, in create mode', async () => {
    const { written, numbers } = await followRotations(reopening);
    expect([numbers.length, numbers.findIndex((number, i) => number !== i)]).toEqual([written, -1]);
  }, 60_000);

  it('repeats nothing and gives only whole lines with copytruncate', async () => {
    const { written, numbers } = await followRotations(() => 'copytruncate');
    expect(numbers.filter((number, i) => !(number > (numbers[i - 1] ?? -1)))).toEqual([]);
    expect(numbers.length).toBeGreaterThan(written / 2);
  }, 60_000);
});

/** Ships at least 40,000 lines. Five times the shipper is killed, and three rotations pass before it is started again. */
async function shipWithKills(directives: (pid: number, rotation: number) => string) {
  const path = tempPath('', 'app.log');
  const folder = dirname(path);
  const [shipped, gaps] = ['shipped', 'gaps'].map((name) => join(folder, name));
  for (const output of [shipped, gaps]) writeFileSync(output, '');
  const startShipper = () => {
    const options = { cwd: folder, env: LOCAL_ENV, stdio: 'inherit' } as const;
    const shipper = spawn(process.execPath, [join(__dirname, 'shipper.mjs')], options);
    afterTest(() => shipper.kill('SIGKILL'));
    return { shipper, exit: once(shipper, 'exit') };
  };
  const placeOf = () => readFileSync(join(folder, 'place.json'), 'utf8');

  let running = startShipper();
  const writer = await startWriter(path);
  let rotation = 0;
  const rotate = () => rotateAt(37_000, path, directives(writer.process.pid!, rotation++));
  for (let kills = 0, place = ''; kills < 5; kills++) {
    await eventually(() => expect(placeOf()).not.toBe(place));
    for (let i = 0; i < 2; i++) await rotate();
    running.shipper.kill('SIGKILL');
    expect(await running.exit).toEqual([null, 'SIGKILL']);
    place = placeOf();
    for (let i = 0; i < 3; i++) await rotate();
    running = startShipper();
  }
  await one(writer.shutdownOutput$());
  const written = Number(await one(writer.readLine$()));
  expect(written).toBeGreaterThanOrEqual(40_000);
  expect(await running.exit).toEqual([0, null]);
  return { folder, written, lines: new Set(linesOf(shipped)), gaps: linesOf(gaps) };
}

describe('a shipper that is killed five times and falls behind', () => {
  it.each<[string, (pid: number, rotation: number) => string]>([
    ['numbered, compressed files', (pid) => `compress\ndelaycompress\n${reopening(pid)}`],
    ['dated files', (pid, rotation) => `dateext\ndateformat -%Y%m%d-${100 + rotation}\n${reopening(pid)}`],
  ])(
    'loses no line of %s',
    async (_, directives) => {
      const { written, lines, gaps } = await shipWithKills(directives);
      const numbers = [...lines].slice(0, -1).map(numberOf);
      expect([numbers.length, numbers.findIndex((number, i) => number !== i), gaps]).toEqual([written, -1, []]);
    },
    120_000,
  );

  it('ships every line that copytruncate has kept, and is warned of the others', async () => {
    const { folder, lines, gaps } = await shipWithKills(() => 'copytruncate');
    const logs = readdirSync(folder).filter((name) => /^app\.log(\.\d+)?$/.test(name));
    const kept = logs.flatMap((name) => linesOf(join(folder, name)));
    expect(kept.filter((line) => !lines.has(line)).slice(0, 10)).toEqual([]);
    expect(new Set(gaps)).toEqual(new Set(['truncated']));
  }, 120_000);
});
