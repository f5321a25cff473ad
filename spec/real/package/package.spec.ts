import { mkdtempSync, readdirSync, readFileSync, rmSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { pathToFileURL } from 'node:url';
import { brokenLinks, pagesOf } from '../../support/markdown.js';
import { ROOT, run } from '../../support/program.js';

const ENTRIES = ['rx-channels', 'rx-channels/node', 'rx-channels/web', 'rx-channels/testing'];
const README_EXAMPLE = /^```ts\n(.*?)^```$/ms.exec(readFileSync(join(ROOT, 'README.md'), 'utf8'))![1];
/** Under `--declaration`, each type that these infer must have a public name. */
const INFERRED = `
  import type * as node from 'rx-channels/node';
  export const methods = (file: node.FileChannel) => ({ a: file.write$, b: file.read, c: file.transferTo$, d: file.transferFrom$ });
  export const streams = (...args: Parameters<typeof node.streamChannel>) => [args[0]];`;

const outside = mkdtempSync(join(tmpdir(), 'rx-channels-package-'));
afterAll(() => rmSync(outside, { recursive: true, force: true }));

/** Returns what the program printed, and fails the test with all of its output unless it succeeds. */
async function succeed(cwd: string, file: string, ...args: string[]) {
  const result = await run(file, args, { cwd, timeout: 600_000 });
  if (result.status !== 0) throw new Error(`${file} ${args.join(' ')}\n${result.stdout}${result.stderr}`);
  return result.stdout;
}

let tarball: string;
beforeAll(async () => {
  await succeed(ROOT, 'npm', 'pack', '--pack-destination', outside);
  tarball = join(outside, readdirSync(outside)[0]);
});

it('passes publint', async () => {
  expect(await succeed(ROOT, 'npx', 'publint', 'run', tarball, '--strict')).not.toMatch(/Errors|Warnings/);
});

it('passes attw', async () => {
  expect(await succeed(ROOT, 'npx', 'attw', tarball)).toContain('No problems found');
});

describe.each([
  ['npm pack', () => tarball],
  ['a git URL', () => `git+${pathToFileURL(ROOT)}`],
])('installed from %s in an empty folder', (_, specifier) => {
  const folder = mkdtempSync(join(tmpdir(), 'rx-channels-user-'));
  const node = (...args: string[]) => succeed(folder, process.execPath, ...args);
  const write = (name: string, content: string) => writeFileSync(join(folder, name), content);
  afterAll(() => rmSync(folder, { recursive: true, force: true }));

  beforeAll(async () => {
    write('package.json', '{ "private": true }');
    await succeed(folder, 'npm', 'install', specifier());
  }, 600_000);

  it('brings RxJS and nothing optional', () => {
    const installed = readdirSync(join(folder, 'node_modules')).filter((name) => !name.startsWith('.'));
    expect(installed).toEqual(['rx-channels', 'rxjs', 'tslib']);
  });

  it('has the whole manual, with links that lead somewhere', () => {
    const installed = join(folder, 'node_modules/rx-channels');
    expect(pagesOf(installed)).toEqual(pagesOf(ROOT));
    expect(pagesOf(installed).flatMap((page) => brokenLinks(join(installed, page)))).toEqual([]);
  });

  it('gives the same exports under import and require', async () => {
    const script = `
      const require = (await import('node:module')).createRequire(process.cwd() + '/');
      for (const entry of ${JSON.stringify(ENTRIES)}) {
        const [imported, required] = [await import(entry), require(entry)];
        const names = Object.keys(required);
        console.log(names.length > 0 && names.every((name) => imported[name] === required[name]));
      }`;
    expect(await node('--input-type=module', '--eval', script)).toBe('true\n'.repeat(ENTRIES.length));
  });

  it("type-checks and runs the README's example, as an ES module and as CommonJS", async () => {
    const everything = ENTRIES.map((entry, i) => `export * as entry${i} from '${entry}';`).join('\n');
    for (const name of ['example.mts', 'example.cts']) write(name, `${README_EXAMPLE}\n${everything}\n${INFERRED}`);
    write('app.log', 'INFO started\nERROR disk full\n');
    const types = ['--types', 'node', '--typeRoots', join(ROOT, 'node_modules/@types')];
    await node(
      require.resolve('typescript/bin/tsc'),
      '--strict',
      '--declaration',
      '--exactOptionalPropertyTypes',
      '--module',
      'nodenext',
      ...types,
      'example.mts',
      'example.cts',
    );
    expect([await node('example.mjs'), await node('example.cjs')]).toEqual(['ERROR disk full\n', 'ERROR disk full\n']);
  });
});
