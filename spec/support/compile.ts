import { type BuildOptions, buildSync } from 'esbuild';
import { mkdirSync, mkdtempSync, rmSync } from 'node:fs';
import { basename, join } from 'node:path';
import { ROOT } from './program.js';

/** A program takes the built library and RxJS in, since loading hundreds of modules is most of what a short one costs. */
export const BUNDLED: BuildOptions = {
  bundle: true,
  external: ['@angular/*', '@exodus/*', 'koffi'],
  alias: { rxjs: join(ROOT, 'node_modules/rxjs/dist/esm') },
  platform: 'node',
  target: 'node20',
  conditions: ['module'],
  tsconfigRaw: {},
};

/** A folder for this test file, inside the package so that programs in it can import 'rx-channels' by name. */
export function scratchFolder() {
  mkdirSync(join(ROOT, '.scratch'), { recursive: true });
  const folder = mkdtempSync(join(ROOT, '.scratch/'));
  afterAll(() => rmSync(folder, { recursive: true, force: true }));
  return folder;
}

/** Compiles a program that runs on the built library, and returns its path. It starts faster than under ts-node. */
export function compile(path: string, folder: string, format: 'cjs' | 'esm' = 'cjs') {
  const outfile = join(folder, `${basename(path)}.${format === 'cjs' ? 'cjs' : 'mjs'}`);
  buildSync({ ...BUNDLED, entryPoints: [path], outfile, format });
  return outfile;
}
