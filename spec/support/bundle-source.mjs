// Bundles src/ for Jest before each run. Otherwise every spec file would load two hundred modules anew.
import { build, transform } from 'esbuild';
import { mkdirSync, renameSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';

const ENTRIES = ['node', 'web', 'angular', 'charsets', 'testing'];
/** Exports are copied, since esbuild's are slow getters. */
const FOOTER = 'module.exports = { __esModule: true, ...module.exports };';

export default async function bundleSource({ rootDir }) {
  const outdir = join(rootDir, '.scratch/source');
  const { outputFiles } = await build({
    absWorkingDir: rootDir,
    entryPoints: {
      index: 'src/index.ts',
      ...Object.fromEntries(ENTRIES.map((name) => [name, `src/${name}/index.ts`])),
    },
    bundle: true,
    // So that the entries share one copy of each class. esbuild can do that only for ES modules.
    splitting: true,
    format: 'esm',
    platform: 'node',
    packages: 'external',
    target: 'es2022',
    outdir,
    write: false,
  });
  mkdirSync(outdir, { recursive: true });
  for (const { path, text } of outputFiles) {
    const { code } = await transform(text, { format: 'cjs', footer: FOOTER });
    // In one step, since another run may be reading it.
    writeFileSync(`${path}.${process.pid}`, code);
    renameSync(`${path}.${process.pid}`, path);
  }
}
