// Jest's transform of ES modules: those of Angular and @exodus/bytes, and `rxjs.mjs`.
import { buildSync, transformSync, version } from 'esbuild';
import { createHash } from 'node:crypto';
import { readFileSync } from 'node:fs';
import { createRequire } from 'node:module';
import { basename } from 'node:path';

const COMMONJS = { format: 'cjs', target: 'node20', logLevel: 'error' };
const TOOLS = [
  readFileSync(new URL(import.meta.url)),
  version,
  createRequire(import.meta.url)('rxjs/package.json').version,
];

/** Of the build that Node itself would load. Its exports are copied, since esbuild's are slow getters. */
function bundle(path) {
  const footer = { js: 'module.exports = { __esModule: true, ...module.exports };' };
  const options = { ...COMMONJS, entryPoints: [path], bundle: true, platform: 'node', footer, write: false };
  return buildSync(options).outputFiles[0].text;
}

export default {
  process: (source, path) => ({
    code: basename(path) === 'rxjs.mjs' ? bundle(path) : transformSync(source, COMMONJS).code,
  }),
  getCacheKey: (source, path) =>
    createHash('sha256')
      .update([...TOOLS, path, source].join())
      .digest('hex'),
};
