// Builds the viewer into dist/, against the library as it would be published.
import { execSync } from 'node:child_process';
import { rmSync } from 'node:fs';

const cwd = new URL('.', import.meta.url);
const env = { ...process.env, NG_CLI_ANALYTICS: 'false' };
const run = (command) => execSync(command, { cwd, env, encoding: 'utf8', stdio: ['ignore', 'pipe', 'inherit'] });

console.error('Packing rx-channels…');
const tarball = run('npm pack ../../.. --loglevel=error').trim().split('\n').at(-1);
try {
  console.error('Installing it, with Angular…');
  // The version number stays the same from one pack to the next, so npm could take the old copy for current.
  rmSync(new URL('node_modules/rx-channels', cwd), { recursive: true, force: true });
  run(`npm install ./${tarball} --no-save --include=dev --ignore-scripts --prefer-offline --no-audit --no-fund`);
} finally {
  rmSync(new URL(tarball, cwd));
}
console.error('Building the viewer…');
run('npm exec --no -- ng build');
