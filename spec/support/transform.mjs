// Jest's transform. It turns TypeScript, the ES modules of Angular and @exodus/bytes, and `rxjs.mjs` into CommonJS.
// It checks no types and does not hoist `jest.mock`: use `jest.doMock`.
import { buildSync, transformSync, version } from 'esbuild';
import { createHash } from 'node:crypto';
import { readFileSync } from 'node:fs';
import { createRequire } from 'node:module';
import { basename } from 'node:path';

const COMMONJS = { format: 'cjs', target: 'es2022', supported: { 'dynamic-import': false }, logLevel: 'error' };
/** esbuild exports through getters, which are slow. This replaces them with their values. */
const COPY_EXPORTS = "module.exports = Object.defineProperty({ ...module.exports }, '__esModule', { value: true });";
const TOOLS = [
  readFileSync(new URL(import.meta.url)),
  version,
  createRequire(import.meta.url)('rxjs/package.json').version,
];

/** Bundles the build that Node itself would load. */
function bundle(path) {
  const options = { entryPoints: [path], bundle: true, platform: 'node', footer: { js: COPY_EXPORTS }, write: false };
  return { code: buildSync({ ...COMMONJS, ...options }).outputFiles[0].text };
}

function compileTypeScript(source, name) {
  return transformSync(source, {
    ...COMMONJS,
    loader: 'ts',
    tsconfigRaw: { compilerOptions: { strict: true, useDefineForClassFields: false } },
    // A variable that is exported must keep its getter, or importers would not see it change.
    footer: /^export let /m.test(source) ? '' : COPY_EXPORTS,
    sourcefile: name,
    sourcemap: true,
  });
}

export default {
  process(source, path) {
    const name = basename(path);
    if (name === 'rxjs.mjs') return bundle(path);
    return name.endsWith('.ts') ? compileTypeScript(source, name) : { code: transformSync(source, COMMONJS).code };
  },
  // Only code that is instrumented for coverage holds its own path, so checkouts share the rest of the cache.
  getCacheKey: (source, path, { instrument }) =>
    createHash('sha256')
      .update([...TOOLS, instrument ? path : basename(path), source].join())
      .digest('hex'),
};
