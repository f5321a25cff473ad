import { readFileSync, statSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { takeWhile } from 'rxjs';
import { followFile$, spawnChannel$ } from 'rx-channels/node';
import { eventually } from '../../node/support.js';
import { run } from '../../support/program.js';
import { owned, tempPath } from '../../support/resources.js';
import { all, one } from '../../support/values.js';

const ROTATIONS = 20;

const numberOf = (line: string) => Number(/^line (\d+) of the log$/.exec(line)?.[1]);

/** Follows a log that logrotate rotates under a writer. */
async function followRotations(directives: (pid: number) => string) {
  const path = tempPath('', 'app.log');
  const log = owned(await one(followFile$(path)));
  const lines = all(log.lines$().pipe(takeWhile((line) => line !== 'end')));
  const writer = owned(await one(spawnChannel$(process.execPath, [join(__dirname, 'writer.mjs'), path])));
  await one(writer.readLine$());

  writeFileSync(`${path}.conf`, `${path} {\nrotate ${ROTATIONS}\n${directives(writer.process.pid!)}\n}\n`, {
    mode: 0o644,
  });
  for (let i = 0; i < ROTATIONS; i++) {
    await eventually(() => expect(statSync(path).size).toBeGreaterThan(10_000));
    const result = await run('logrotate', ['--force', '--state', `${path}.state`, `${path}.conf`]);
    expect(result).toMatchObject({ status: 0, stderr: '' });
  }
  await one(writer.shutdownOutput$());
  const written = Number(await one(writer.readLine$()));
  expect(readFileSync(`${path}.${ROTATIONS}`, 'utf8')).toMatch(/^line 0 /);
  return { written, numbers: (await lines).map(numberOf) };
}

describe('under logrotate, twenty times', () => {
  it('gives every line once, in order, in create mode', async () => {
    const { written, numbers } = await followRotations((pid) => `create\npostrotate\nkill -HUP ${pid}\nendscript`);
    expect([numbers.length, numbers.findIndex((number, i) => number !== i)]).toEqual([written, -1]);
  }, 60_000);

  it('repeats nothing and gives only whole lines with copytruncate', async () => {
    const { written, numbers } = await followRotations(() => 'copytruncate');
    expect(numbers.filter((number, i) => !(number > (numbers[i - 1] ?? -1)))).toEqual([]);
    expect(numbers.length).toBeGreaterThan(written / 2);
  }, 60_000);
});
