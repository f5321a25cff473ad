import { execFileSync } from 'node:child_process';
import { cpSync, mkdirSync } from 'node:fs';
import { dirname, join } from 'node:path';
import { tempPath } from '../../support/resources.js';

const ROOT = join(__dirname, '../../..');

it("passes a user's tests under default Jest with jsdom, from the packed library", () => {
  const project = tempPath(undefined, 'project');
  const run = (program: string, ...args: string[]) =>
    execFileSync(program, args, { cwd: project, encoding: 'utf8', stdio: 'pipe' });
  const library = join(project, 'node_modules/rx-channels');
  cpSync(join(ROOT, 'spec/real/projects/jsdom-service'), project, { recursive: true });
  mkdirSync(library, { recursive: true });
  const tarball = run('npm', 'pack', ROOT, '--loglevel=error').trim().split('\n').at(-1)!;
  run('tar', '-xzf', tarball, '-C', library, '--strip-components=1');
  for (const name of ['rxjs', 'tslib']) {
    cpSync(dirname(require.resolve(`${name}/package.json`)), join(project, 'node_modules', name), { recursive: true });
  }

  const report = JSON.parse(run(process.execPath, join(ROOT, 'node_modules/jest/bin/jest.js'), '--json', '-i'));
  expect(report).toMatchObject({ success: true, numPassedTests: 5, numTotalTests: 5 });
}, 300_000);
