import { cpSync, writeFileSync } from 'node:fs';
import { delimiter, join } from 'node:path';
import { ROOT, run } from '../../support/program.js';

const TEMPLATE = join(ROOT, 'spec/real/projects/angular-app');
const ANGULAR = ['build', 'cli', 'common', 'compiler', 'compiler-cli', 'core', 'platform-browser'];
/** The oldest major version that is supported, and the newest. Each is named, so that a release of another breaks no run. */
const OTHERS = {
  19: ['typescript@5.8', 'zone.js@0.15'],
  22: ['typescript@6.0', 'zone.js@0.16', 'vitest@5', 'jsdom@31'],
};

export type Version = keyof typeof OTHERS;

/** Runs a program with a Node that both versions support, and returns what it printed. */
async function succeed(cwd: string, file: string, ...args: string[]) {
  const { RUNTIMES, PATH } = process.env;
  const path = RUNTIMES ? `${join(RUNTIMES, 'node-24/bin')}${delimiter}${PATH}` : PATH;
  const env = { ...process.env, PATH: path, NO_COLOR: '1', NG_CLI_ANALYTICS: 'false', NG_BUILD_MAX_WORKERS: '1' };
  const { status, stdout, stderr } = await run(file, args, { cwd, env, timeout: 600_000 });
  if (status !== 0) throw new Error(`${file} ${args.join(' ')}\n${stdout}${stderr}`);
  return stdout + stderr;
}

export const ng = (folder: string, command: string) => succeed(folder, 'node', 'node_modules/.bin/ng', command);

/** Makes an application of the examples in `folder`, on the built library, and builds it into `dist`. */
export async function buildProject(folder: string, version: Version) {
  const copy = (from: string, to: string) => cpSync(from, join(folder, to), { recursive: true });
  copy(TEMPLATE, '.');
  copy(join(TEMPLATE, `${version}`), 'src');
  copy(join(ROOT, 'docs/examples/angular'), 'src');
  copy(join(ROOT, 'spec/web/serial-port.ts'), 'src/serial-port.ts');
  writeFileSync(join(folder, 'package.json'), '{ "private": true }');
  const packages = [...ANGULAR.map((name) => `@angular/${name}@${version}`), ...OTHERS[version], 'rxjs@7', 'tslib'];
  await succeed(folder, 'npm', 'install', '--ignore-scripts', '--prefer-offline', '--no-audit', ...packages);
  for (const name of ['package.json', 'dist']) copy(join(ROOT, name), `node_modules/rx-channels/${name}`);
  return ng(folder, 'build');
}
