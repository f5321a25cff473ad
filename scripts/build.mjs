// Builds dist/: CommonJS with types for Node and Jest, joined into a few files, and ES modules for bundlers.
// Node gets CommonJS under `import` too, so that a process holds one copy of each class and of RxJS.
// With --if-changed it does nothing if dist/ was built from the same sources.
import { execFile } from 'node:child_process';
import { createHash } from 'node:crypto';
import { existsSync, readdirSync, readFileSync, rmSync, writeFileSync } from 'node:fs';
import { createRequire } from 'node:module';
import { posix } from 'node:path';
import { promisify } from 'node:util';
import { build } from 'esbuild';
import { joinModules } from './join-modules.mjs';

const STAMP = 'dist/.sources';
const SCRIPTS = ['scripts/build.mjs', 'scripts/join-modules.mjs'];
/** Holds the CommonJS modules until they are joined. */
const UNJOINED = 'dist/unjoined';
/** With this much room for young objects, tsc takes a quarter less time. */
const V8_FLAGS = ['--min-semi-space-size=64', '--max-semi-space-size=64'];
/** Only declarations depend on types, so a build without them need load none. */
const UNTYPED = ['--noResolve', '--lib', 'es5', '--types', 'null'];

const { resolve } = createRequire(import.meta.url);
const tsc = [...V8_FLAGS, resolve('typescript/bin/tsc'), '-p', 'src', '--noEmit', 'false', '--noCheck'];
const compile = (...flags) => promisify(execFile)(process.execPath, [...tsc, ...flags]);

function hashOfSources() {
  const sources = readdirSync('src', { recursive: true }).filter((name) => /\.(ts|json)$/.test(name));
  const tools = [...SCRIPTS, 'package.json', 'tsconfig.json', resolve('typescript/package.json')];
  const hash = createHash('sha256');
  for (const path of [...tools, ...sources.sort().map((name) => `src/${name}`)]) {
    hash.update(path).update(readFileSync(path));
  }
  return hash.digest('hex');
}

/** The folder of each entry point in package.json, with the names that it exports. */
async function entryPoints() {
  const entries = Object.values(JSON.parse(readFileSync('package.json', 'utf8')).exports);
  const files = entries.flatMap(({ module }) => module ?? []);
  const options = { bundle: true, packages: 'external', format: 'esm', outdir: 'dist', write: false, metafile: true };
  const { outputs } = (await build({ entryPoints: files, ...options })).metafile;
  const folderOf = (file) => posix.dirname(posix.relative('dist/esm', file));
  return new Map(Object.values(outputs).map(({ entryPoint, exports }) => [folderOf(entryPoint), exports]));
}

const stamp = hashOfSources();
if (process.argv.includes('--if-changed') && existsSync(STAMP) && readFileSync(STAMP, 'utf8') === stamp) process.exit();

rmSync('dist', { recursive: true, force: true });
try {
  await Promise.all([
    compile('--outDir', 'dist/cjs', '--declaration', '--emitDeclarationOnly'),
    compile('--outDir', UNJOINED, '--removeComments', ...UNTYPED),
    compile('--outDir', 'dist/esm', '--module', 'es2022', '--moduleResolution', 'bundler', ...UNTYPED),
  ]);
} catch (error) {
  console.error(error.stdout || error.message);
  process.exit(1);
}
await import('./portable-declarations.mjs');
joinModules(UNJOINED, 'dist/cjs', await entryPoints());
rmSync(UNJOINED, { recursive: true });
writeFileSync('dist/esm/package.json', '{ "type": "module", "sideEffects": false }\n');
writeFileSync(STAMP, stamp);
