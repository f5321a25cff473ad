// The limits of maps, which kill a process that runs into them unguarded. They take too long, or too much, for `npm test`.
import { dirname } from 'node:path';
import { run } from '../../support/program.js';
import { tempPath } from '../../support/resources.js';

const program = (body: string) => `
  const { lastValueFrom: one } = require('rxjs');
  const options = { read: true, write: true, create: true };
  one(require('rx-channels/node').FileChannel.open$(process.argv[1], options))
    .then(async (file) => { try { ${body} } finally { await file.close(); } })
    .then(console.log, (error) => console.log(String(error)));`;

test.each([
  ['dropped make room for more', '', 60_000, /^done/],
  ['kept come to a limit', 'maps.push(map);', 24_001, /^IOException: .* 24000 maps/],
])(
  'maps that are %s',
  async (_, keep, count, outcome) => {
    const body = `
    const maps = (globalThis.maps = []);
    for (let i = 0; i < ${count}; i++) { const map = await one(file.map$('READ_ONLY', 0, 1)); ${keep} }
    return 'done';`;
    const { status, stdout } = await run(process.execPath, ['-e', program(body), tempPath('x')]);
    expect({ status, stdout }).toEqual({ status: 0, stdout: expect.stringMatching(outcome) });
  },
  70_000,
);

test('a full disk fails the mapping, not a later put', async () => {
  const path = tempPath();
  const body = `(await one(file.map$('READ_WRITE', 0, 1 << 22))).put(new Uint8Array(1 << 22));`;
  // The small file system exists only in this process's own namespace.
  const script = 'mount -t tmpfs -o size=1m none "$0" && exec "$@"';
  const args = ['-rm', 'sh', '-c', script, dirname(path), process.execPath, '-e', program(body), path];
  expect(await run('unshare', args)).toEqual({
    status: 0,
    stderr: '',
    stdout: expect.stringContaining('the disk is full'),
  });
});
