// Every ```ts block of the manual must compile and run, and something must check what it does: see `isChecked`.
import { mkdirSync, mkdtempSync, readdirSync, readFileSync, rmSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { buildSync } from 'esbuild';
import { dirname, join } from 'node:path';
import { pathToFileURL } from 'node:url';
import { authority } from './support/certificates.js';
import { BUNDLED, scratchFolder } from './support/compile.js';
import { type Example, examplesIn, isChecked } from './support/examples.js';
import { anchorsOf, brokenLinks, pagesOf } from './support/markdown.js';
import { LOCAL_ENV, ROOT, run } from './support/program.js';

const ANGULAR_COMPILER = pathToFileURL(require.resolve('@angular/compiler')).href;
const APP_LOG = 'INFO started\nERROR disk full\nINFO stopped\n';

const { ca, issue } = authority();
const { key, cert } = issue();
/** What each example finds in its working folder. One that makes a channel of its standard input gets the log there too. */
const FILES = { 'app.log': APP_LOG, 'ca.pem': ca, 'key.pem': key, 'cert.pem': cert };

const folder = scratchFolder();
// Not `tempPath`, whose module loads the whole library: this spec runs first, when none of it has been compiled yet.
const temp = mkdtempSync(join(tmpdir(), 'rx-channels-'));
afterAll(() => rmSync(temp, { recursive: true, force: true }));

const read = (path: string) => readFileSync(join(ROOT, path), 'utf8');
const sourcesIn = (path: string) =>
  readdirSync(join(ROOT, path), { recursive: true, encoding: 'utf8' })
    .filter((name) => name.endsWith('.ts'))
    .map((name) => read(join(path, name)))
    .join('\n');

const pages = pagesOf(ROOT).map((page) => ({ page }));
const examples = pages.flatMap(({ page }) => examplesIn(page, read(page)));

/** Each page has a folder, in which its examples can import each other. */
const pathOf = ({ page, file }: Example) => join(folder, page.replaceAll('/', '-'), file);

describe('the manual', () => {
  beforeAll(() => {
    for (const example of examples) {
      mkdirSync(dirname(pathOf(example)), { recursive: true });
      writeFileSync(pathOf(example), example.code);
    }
    buildSync({
      ...BUNDLED,
      entryPoints: examples.map(pathOf),
      outbase: folder,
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
      JSON.stringify({ extends: '../../tsconfig.json', compilerOptions, include: ['*/*.mts'] }),
    );
    const tsc = [
      ...process.execArgv.filter((flag) => flag.includes('semi-space')),
      require.resolve('typescript/bin/tsc'),
    ];
    const { stdout, status } = await run(process.execPath, [...tsc, '-p', folder]);
    expect({ stdout, status }).toEqual({ stdout: '', status: 0 });
  }, 60_000);

  it.each(examples)('has an example at $name that prints what it says', async (example) => {
    const cwd = mkdtempSync(join(temp, 'cwd-'));
    for (const [name, content] of Object.entries(FILES)) writeFileSync(join(cwd, name), content);
    // Outside an application's build, Angular's own packages need its compiler.
    const flags = example.code.includes('rx-channels/angular/http') ? ['--import', ANGULAR_COMPILER] : [];
    const result = await run(process.execPath, [...flags, pathOf(example).replace(/mts$/, 'mjs')], {
      cwd,
      env: LOCAL_ENV,
      input: example.code.includes('process.stdin,') ? APP_LOG : undefined,
      timeout: 20_000,
    });
    expect(result).toEqual({ status: 0, stderr: '', stdout: example.prints.map((line) => `${line}\n`).join('') });
  });

  it('has no example that nothing checks', () => {
    const specs = sourcesIn('spec');
    expect(examples.filter((example) => !isChecked(example, examples, specs)).map(({ name }) => name)).toEqual([]);
  });

  it('lists every exception on the page of errors', () => {
    const listed = new Set(read('docs/reference/errors.md').match(/\w+Exception/g));
    const classes = sourcesIn('src').match(/(?<=^export class )\w+Exception/gm)!;
    expect(classes.filter((name) => !listed.has(name))).toEqual([]);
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

  it.each([
    ['prints', ['f(); // prints: 1'], '', [true]],
    ['asserts', ['deepStrictEqual(f(), 1);'], '', [true]],
    ['has marbles', ["expectObservable(f$).toBe('a');"], '', [true]],
    ['only imports an assertion', ["import { deepStrictEqual } from 'node:assert';"], '', [false]],
    ['checks nothing', ['f();'], '', [false]],
    ['exports what a spec calls', ['export function f$() {}'], "exported('page.md', 'f$')", [true]],
    ['exports what no spec calls', ['export function f() {}'], "exported('other.md', 'f')", [false]],
    ['exports more than a spec calls', ['export const f = 1;\nexport class G {}'], "exported('page.md', 'f')", [false]],
    [
      'is imported by one that prints',
      ['// a.mts', "import { f } from './a.mjs';\nf(); // prints: 1"],
      '',
      [true, true],
    ],
    ['is imported by one that checks nothing', ['// a.mts', "import { f } from './a.mjs';"], '', [false, false]],
  ])('judges an example that %s', (_, codes, specs, expected) => {
    const found = examplesIn('page.md', codes.map((code) => `\`\`\`ts\n${code}\n\`\`\`\n`).join('\n'));
    expect(found.map((example) => isChecked(example, found, specs))).toEqual(expected);
  });

  it('makes anchors as GitHub does', () => {
    const markdown = '# `read$(a, b?)`\n## TLS & gzip\n## [Café](x.md) SO_RCVBUF\n## Limits\n### Limits\n';
    expect(anchorsOf(markdown)).toEqual(['reada-b', 'tls--gzip', 'café-so_rcvbuf', 'limits', 'limits-1']);
  });
});
