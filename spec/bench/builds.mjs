// Sets this checkout's benchmark up on the build of any checkout, for `--against`.
import { appendFileSync, cpSync, existsSync, symlinkSync } from 'node:fs';
import { createRequire } from 'node:module';
import { basename, join } from 'node:path';
import { fileURLToPath } from 'node:url';

export const ROOT = fileURLToPath(new URL('../..', import.meta.url));

const ENTRIES = ['index.js', 'node/index.js', 'web/index.js'].map((entry) => `dist/cjs/${entry}`);
const require = createRequire(import.meta.url);

/**
 * Fills `folder` with the build of `checkout` and the rows of this one, and returns the path of its sample.mjs.
 * There 'rx-channels' means that build, also in a child process or a bundle. Both builds get the same RxJS.
 */
export function stageBuild(checkout, folder) {
  if (!existsSync(join(checkout, ENTRIES[0]))) throw new Error(`${checkout} has no build. Run npm run build there.`);
  const options = { recursive: true, filter: (path) => basename(path) !== 'node_modules' };
  const copy = (from, path) => cpSync(join(from, path), join(folder, path), options);
  for (const path of ['package.json', 'dist']) copy(checkout, path);
  for (const path of ['spec', 'docs/examples']) copy(ROOT, path);
  symlinkSync(join(ROOT, 'node_modules'), join(folder, 'node_modules'), 'junction');
  for (const entry of ENTRIES) declareMissingExports(join(ROOT, entry), join(folder, entry));
  return join(folder, 'spec/bench/sample.mjs');
}

/** An import that a build lacks would stop a whole file of rows. Exported as undefined, it stops only the rows that use it. */
function declareMissingExports(ourEntry, entry) {
  const exported = require(entry);
  const missing = Object.keys(require(ourEntry)).filter((name) => !(name in exported));
  appendFileSync(entry, missing.map((name) => `\nexports.${name} = undefined;`).join(''));
}
