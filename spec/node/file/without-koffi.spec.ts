import { buildSync } from 'esbuild';
import { copyFileSync } from 'node:fs';
import { basename, join } from 'node:path';
import { FileChannel } from 'rx-channels/node';
import { scratchFolder } from '../../support/compile.js';
import { ROOT, run } from '../../support/program.js';
import { afterTest, owned, tempPath } from '../../support/resources.js';
import { errorOf, one } from '../../support/values.js';

const PROGRAM = `
  import { Channels } from 'rx-channels';
  import { FileChannel } from 'rx-channels/node';
  import { lastValueFrom as one } from 'rxjs';
  one(FileChannel.open$(process.argv[2], { read: true, write: true, truncate: true })).then(async (file) => {
    await one(file.transferFrom$(Channels.newChannel('hello'), 0, 5));
    await one(file.truncate$(4));
    for (const use of [() => one(file.lock$(0, 1, true)), () => file.tryLock(1, 1), () => one(file.map$('READ_WRITE', 0, 9))]) {
      console.log(await (async () => use())().then(() => 'ok', String));
    }
    console.log(await one(file.size$()));
    await file.close();
  });`;

const folder = scratchFolder();

test.each([
  ['cjs', 'cjs'],
  ['esm', 'mjs'],
] as const)(
  'a bundle in %s finds koffi where it is installed, and elsewhere lacks only locks and maps',
  async (format, suffix) => {
    const outfile = join(folder, `program.${suffix}`);
    const stdin = { contents: PROGRAM, resolveDir: ROOT };
    const { warnings } = buildSync({
      stdin,
      outfile,
      format,
      bundle: true,
      platform: 'node',
      tsconfigRaw: {},
      conditions: ['module'],
    });
    expect(warnings).toEqual([]);
    const elsewhere = tempPath(undefined, basename(outfile));
    copyFileSync(outfile, elsewhere);
    const linesOf = async (program: string) => {
      const { stdout, stderr } = await run(process.execPath, [program, tempPath('old content')], { env: {} });
      return (stdout + stderr).trim().split('\n');
    };

    const refusal = expect.stringMatching(
      /^UnsupportedOperationException: Cannot (lock|map) a file .* "npm install koffi"/,
    );
    expect(await Promise.all([outfile, elsewhere].map(linesOf))).toEqual([
      ['ok', 'ok', 'ok', '9'],
      [refusal, refusal, refusal, '4'],
    ]);
  },
);

test('on a platform without the system calls, locks and maps say where they work', async () => {
  const file = owned(await one(FileChannel.open$(tempPath('hello'), { read: true, write: true })));
  const pretend = (value: string) => Object.defineProperty(process, 'platform', { value });
  afterTest(pretend.bind(null, process.platform));
  pretend('win32');
  for (const error of [await errorOf(file.lock$()), await errorOf(file.map$('READ_ONLY', 0, 1))]) {
    expect(String(error)).toMatch(/^UnsupportedOperationException: .* on win32 .* linux or darwin/);
  }
  expect(await one(file.readLine$())).toBe('hello');
});
