// The gates read one protected field of RxJS. So their specs run on other versions and builds of it too.
import { build, type Plugin } from 'esbuild';
import { mkdtempSync, rmSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { launchChromium } from '../../support/chromium.js';
import { ROOT, run } from '../../support/program.js';

type Copy = 'oldest' | 'latest';

const ENTRY = `
  import './spec/real/gates/runner.ts';
  import './spec/operators/gates.spec.ts';
  import './spec/operators/gates-random.spec.ts';
`;
const folder = mkdtempSync(join(tmpdir(), 'rx-channels-rxjs-'));
afterAll(() => rmSync(folder, { recursive: true, force: true }));

beforeAll(async () => {
  const dependencies = { oldest: 'npm:rxjs@7.8.0', latest: 'npm:rxjs@7.8' };
  writeFileSync(join(folder, 'package.json'), JSON.stringify({ private: true, dependencies }));
  expect(await run('npm', ['install', '--no-audit'], { cwd: folder, timeout: 100_000 })).toMatchObject({ status: 0 });
});

/** The specs with the built library, minified. */
async function bundle(ofLibrary: Copy, ofSpecs: Copy) {
  const copies: Plugin = {
    name: 'copies of RxJS',
    setup: ({ onResolve, resolve }) =>
      onResolve({ filter: /^rxjs/ }, ({ path, importer, kind }) => {
        const copy = importer.startsWith(join(ROOT, 'dist')) ? ofLibrary : ofSpecs;
        return resolve(path.replace('rxjs', copy), { resolveDir: folder, kind });
      }),
  };
  const options = {
    bundle: true,
    minify: true,
    ignoreAnnotations: true,
    tsconfigRaw: {},
    write: false,
    plugins: [copies],
  };
  return (await build({ stdin: { contents: ENTRY, resolveDir: ROOT }, ...options })).outputFiles![0].text;
}

function expectAllToPass({ passed, failures }: { passed: number; failures: string[] }) {
  expect(failures).toEqual([]);
  expect(passed).toBeGreaterThan(40);
}

it.each<[string, Copy, Copy]>([
  ['RxJS 7.8.0', 'oldest', 'oldest'],
  ['the latest RxJS 7.8', 'latest', 'latest'],
  ['one copy of RxJS for the library and another for the program', 'oldest', 'latest'],
])('passes the specs of the gates with %s', async (_, ofLibrary, ofSpecs) => {
  const path = join(folder, 'specs.js');
  writeFileSync(
    path,
    `${await bundle(ofLibrary, ofSpecs)}; runTests().then((result) => console.log(JSON.stringify(result)));`,
  );
  expectAllToPass(JSON.parse((await run(process.execPath, [path], { timeout: 60_000 })).stdout));
});

it('passes them from a minified bundle in Chromium', async () => {
  const browser = await launchChromium();
  try {
    const page = await browser.newPage();
    await page.addScriptTag({ content: await bundle('latest', 'latest') });
    expectAllToPass(await page.evaluate('runTests()'));
  } finally {
    await browser.close();
  }
});
