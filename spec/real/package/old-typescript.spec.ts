import { cpSync, mkdtempSync, readFileSync, rmSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { ROOT, run } from '../../support/program.js';

/** The oldest Angular that the package allows, and the oldest TypeScript that it takes. */
const OLDEST = ['@angular/common@19.0', '@angular/core@19.0', 'typescript@5.5', 'rxjs@7.8', '@types/node@20'];

/** Every entry point of the manifest, so that one which is added is checked too. */
const ENTRIES = Object.keys(JSON.parse(readFileSync(join(ROOT, 'package.json'), 'utf8')).exports)
  .filter((path) => path !== './package.json')
  .map((path) => `rx-channels${path.slice(1)}`);

/** With `any` for the bytes, the declarations would compile too. */
const USE = `
  import type { ByteChannel } from 'rx-channels';
  export const lengths = (channel: ByteChannel) => channel.chunks$().forEach((chunk) => {
    const bytes: Uint8Array = chunk;
    // @ts-expect-error
    const text: string = chunk;
  });`;

const folder = mkdtempSync(join(tmpdir(), 'rx-channels-user-'));
afterAll(() => rmSync(folder, { recursive: true, force: true }));

beforeAll(async () => {
  writeFileSync(join(folder, 'package.json'), '{}');
  const flags = ['--no-audit', '--no-fund', '--legacy-peer-deps', '--prefer-offline'];
  expect(await run('npm', ['install', ...flags, ...OLDEST], { cwd: folder, timeout: 600_000 })).toMatchObject({
    status: 0,
  });
  for (const name of ['package.json', 'dist/cjs']) {
    cpSync(join(ROOT, name), join(folder, 'node_modules/rx-channels', name), { recursive: true });
  }
}, 600_000);

it.each([
  ['a page, with no types of Node', /node$/, { module: 'es2022', moduleResolution: 'bundler', types: [] }],
  ['Node', /angular/, { module: 'node16', types: ['node'] }],
])('the declarations compile under TypeScript 5.5, without skipLibCheck, for %s', async (_, unused, options) => {
  const exports = ENTRIES.filter((entry) => !unused.test(entry)).map(
    (entry, i) => `export * as e${i} from '${entry}';`,
  );
  const compilerOptions = { strict: true, noEmit: true, target: 'es2022', skipDefaultLibCheck: true, ...options };
  writeFileSync(join(folder, 'user.ts'), [...exports, USE].join('\n'));
  writeFileSync(join(folder, 'tsconfig.json'), JSON.stringify({ compilerOptions, files: ['user.ts'] }));
  const result = await run(process.execPath, ['node_modules/typescript/bin/tsc'], { cwd: folder, timeout: 110_000 });
  expect(result).toEqual({ status: 0, stdout: '', stderr: '' });
});
