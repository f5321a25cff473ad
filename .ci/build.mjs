// Builds dist/: CommonJS with types for Node and Jest, and ES modules for bundlers.
// Node gets CommonJS under `import` too, so that a process holds one copy of each class and of RxJS.
import { execFile } from 'node:child_process';
import { rmSync, writeFileSync } from 'node:fs';
import { createRequire } from 'node:module';
import { promisify } from 'node:util';

const tsc = createRequire(import.meta.url).resolve('typescript/bin/tsc');
const compile = (...flags) =>
  promisify(execFile)(process.execPath, [tsc, '-p', 'src', '--noEmit', 'false', '--noCheck', ...flags]);

rmSync('dist', { recursive: true, force: true });
try {
  await Promise.all([
    compile('--outDir', 'dist/cjs', '--declaration'),
    compile('--outDir', 'dist/esm', '--module', 'es2022', '--moduleResolution', 'bundler'),
  ]);
} catch (error) {
  console.error(error.stdout || error.message);
  process.exit(1);
}
writeFileSync('dist/esm/package.json', '{ "type": "module", "sideEffects": false }\n');
