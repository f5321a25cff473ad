import { execFileSync } from 'node:child_process';
import { cpSync, mkdirSync, mkdtempSync, readFileSync, rmSync, symlinkSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { ROOT } from '../../support/program.js';

/** A user's project, for one spec file. It has the packed library, and these packages of this project. */
export function packedProject(...packages: string[]) {
  const folder = mkdtempSync(join(tmpdir(), 'rx-channels-user-'));
  afterAll(() => rmSync(folder, { recursive: true, force: true }));
  // npm would build again before packing, so it packs a copy of the build that has no scripts.
  const [copy, installed] = [join(folder, 'copy'), join(folder, 'node_modules/rx-channels')];
  cpSync(join(ROOT, 'dist'), join(copy, 'dist'), { recursive: true });
  const manifest = JSON.parse(readFileSync(join(ROOT, 'package.json'), 'utf8'));
  writeFileSync(join(copy, 'package.json'), JSON.stringify({ ...manifest, scripts: {} }));
  const tarball = execFileSync('npm', ['pack', '--silent'], { cwd: copy, encoding: 'utf8' }).trim();
  mkdirSync(installed, { recursive: true });
  execFileSync('tar', ['-xzf', join(copy, tarball), '-C', installed, '--strip-components=1']);
  for (const name of packages) symlinkSync(join(ROOT, 'node_modules', name), join(folder, 'node_modules', name));
  writeFileSync(join(folder, 'package.json'), '{}');
  return folder;
}
