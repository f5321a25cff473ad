// Every ```ts block of the manual is a program. It must compile, run, and print what its `// prints:` comments say.
import { mkdirSync, mkdtempSync, readFileSync, rmSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { buildSync } from 'esbuild';
import { join } from 'node:path';
import { pathToFileURL } from 'node:url';
import { BUNDLED, scratchFolder } from './support/compile.js';
import { anchorsOf, brokenLinks, pagesOf } from './support/markdown.js';
import { LOCAL_ENV, ROOT, run } from './support/program.js';

const ANGULAR_COMPILER = pathToFileURL(require.resolve('@angular/compiler')).href;
const APP_LOG = 'INFO started\nERROR disk full\nINFO stopped\n';

const folder = scratchFolder();
// Not `tempPath`, whose module loads the whole library: this spec runs first, when none of it has been compiled yet.
const temp = mkdtempSync(join(tmpdir(), 'rx-channels-'));
afterAll(() => rmSync(temp, { recursive: true, force: true }));

const pages = pagesOf(ROOT).map((page) => ({ page, markdown: readFileSync(join(ROOT, page), 'utf8') }));

const examples = pages.flatMap(({ page, markdown }) =>
  [...markdown.matchAll(/^```ts\n(.*?)^```$/gms)].map(({ 1: code, index }) => {
    const line = markdown.slice(0, index).split('\n').length;
    const path = join(folder, `${page.replaceAll('/', '-')}-${line}.mts`);
    writeFileSync(path, code);
    return {
      name: `${page}:${line}`,
      path,
      // Outside an application's build, Angular's own packages need its compiler.
      flags: code.includes('rx-channels/angular/http') ? ['--import', ANGULAR_COMPILER] : [],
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

  it.each(examples)('has an example at $name that runs', async ({ path, flags, prints }) => {
    const cwd = mkdtempSync(join(temp, 'cwd-'));
    writeFileSync(join(cwd, 'app.log'), APP_LOG);
    const { status, stdout, stderr } = await run(process.execPath, [...flags, path.replace(/mts$/, 'mjs')], {
      cwd,
      env: LOCAL_ENV,
      timeout: 20_000,
    });
    expect({ status, stderr }).toEqual({ status: 0, stderr: '' });
    if (prints.length > 0) expect(stdout.trimEnd().split('\n')).toEqual(prints);
  });

  it.each(pages)('has links in $page that lead somewhere', ({ page }) => {
    expect(brokenLinks(join(ROOT, page))).toEqual([]);
  });
});

describe('the check of the manual', () => {
  const site = join(temp, 'site');
  beforeAll(() => {
    for (const name of ['guide', 'api']) mkdirSync(join(site, 'docs', name), { recursive: true });
    writeFileSync(join(site, 'docs/api/generated.md'), '');
    writeFileSync(join(site, 'docs/guide/page.md'), '# Page\n\n## A part\n\n```sh\n# comment\n```\n');
    writeFileSync(
      join(site, 'README.md'),
      `# Top
      [good](#top) [good](docs/guide/page.md#a-part) [good](docs/guide) [good](https://example.com/#any) \`[code](none.md)\`
      [bad](none.md) [bad](#a-part) [bad](docs/guide/page.md#top) [bad](docs/guide/page.md#comment)`,
    );
  });

  it('finds pages at the root and in nested folders, but not generated ones', () => {
    expect(pagesOf(site)).toEqual(['README.md', 'docs/guide/page.md']);
  });

  it('reports a missing file, and a missing heading on the same page or another', () => {
    expect(brokenLinks(join(site, 'README.md'))).toEqual([
      'none.md',
      '#a-part',
      'docs/guide/page.md#top',
      'docs/guide/page.md#comment',
    ]);
  });

  it('makes anchors as GitHub does', () => {
    const markdown = '# `read$(a, b?)`\n## TLS & gzip\n## [Café](x.md) SO_RCVBUF\n## Limits\n### Limits\n';
    expect(anchorsOf(markdown)).toEqual(['reada-b', 'tls--gzip', 'café-so_rcvbuf', 'limits', 'limits-1']);
  });
});
