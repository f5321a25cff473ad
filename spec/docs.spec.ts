// Every ```ts block of the manual is a program. It must compile, run, and print what its `// prints:` comments say.
import { existsSync, mkdtempSync, readdirSync, readFileSync, rmSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { buildSync } from 'esbuild';
import { basename, dirname, join } from 'node:path';
import { BUNDLED, scratchFolder } from './support/compile.js';
import { LOCAL_ENV, ROOT, run } from './support/program.js';

const APP_LOG = 'INFO started\nERROR disk full\nINFO stopped\n';

const folder = scratchFolder();
// Not `tempPath`, whose module loads the whole library: this spec runs first, when none of it has been compiled yet.
const temp = mkdtempSync(join(tmpdir(), 'rx-channels-'));
afterAll(() => rmSync(temp, { recursive: true, force: true }));

const pages = ['README.md', ...readdirSync(join(ROOT, 'docs')).map((name) => `docs/${name}`)]
  .filter((page) => page.endsWith('.md'))
  .map((page) => ({ page, markdown: readFileSync(join(ROOT, page), 'utf8') }));

const examples = pages.flatMap(({ page, markdown }) =>
  [...markdown.matchAll(/^```ts\n(.*?)^```$/gms)].map(({ 1: code, index }) => {
    const line = markdown.slice(0, index).split('\n').length;
    const path = join(folder, `${basename(page)}-${line}.mts`);
    writeFileSync(path, code);
    return {
      name: `${page}:${line}`,
      path,
      prints: [...code.matchAll(/\/\/ prints: (.*)$/gm)].map((match) => match[1]),
    };
  }),
);

describe('the manual', () => {
  beforeAll(() => {
    buildSync({
      ...BUNDLED,
      entryPoints: examples.map(({ path }) => path),
      outdir: folder,
      outExtension: { '.js': '.mjs' },
      format: 'esm',
    });
  });

  it('has examples that type-check against the built library', async () => {
    const compilerOptions = {
      paths: {},
      types: ['node', 'jest'],
      rootDir: '.',
      experimentalDecorators: true,
      // What `tsc --init` gives a new project.
      noUncheckedIndexedAccess: true,
      incremental: false,
      tsBuildInfoFile: null,
    };
    writeFileSync(
      join(folder, 'tsconfig.json'),
      JSON.stringify({ extends: '../../tsconfig.json', compilerOptions, include: ['*.mts'] }),
    );
    const tsc = [
      ...process.execArgv.filter((flag) => flag.includes('semi-space')),
      require.resolve('typescript/bin/tsc'),
    ];
    const { stdout, status } = await run(process.execPath, [...tsc, '-p', folder]);
    expect({ stdout, status }).toEqual({ stdout: '', status: 0 });
  }, 60_000);

  it.each(examples)('has an example at $name that runs', async ({ path, prints }) => {
    const cwd = mkdtempSync(join(temp, 'cwd-'));
    writeFileSync(join(cwd, 'app.log'), APP_LOG);
    const { status, stdout, stderr } = await run(process.execPath, [path.replace(/mts$/, 'mjs')], {
      cwd,
      env: LOCAL_ENV,
      timeout: 20_000,
    });
    expect({ status, stderr }).toEqual({ status: 0, stderr: '' });
    if (prints.length > 0) expect(stdout.trimEnd().split('\n')).toEqual(prints);
  });

  it.each(pages)('has links in $page that lead somewhere', ({ page, markdown }) => {
    const prose = markdown.replace(/^```.*?^```$/gms, '').replace(/`[^`\n]*`/g, '');
    const targets = [...prose.matchAll(/\]\((?!\w+:|#)([^)#]+)/g)].map((match) => match[1]);
    expect(targets.filter((target) => !existsSync(join(ROOT, dirname(page), target)))).toEqual([]);
  });
});
