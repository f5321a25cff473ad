// Jest's configuration for scripts/released-specs.mjs, which runs it in a folder with the released specs and a packed library.
import type { Config } from 'jest';
import { join } from 'node:path';

// eslint-disable-next-line @typescript-eslint/no-require-imports -- That file has no ES export.
const base: Config = require('../../jest.config.ts');

module.exports = {
  ...base,
  rootDir: process.cwd(),
  // Those are the specs that the release's `npm test` left out, and the test of the release's own manual.
  testPathIgnorePatterns: ['/spec/real/', '/spec/docs.spec.ts'],
  transform: { '\\.(ts|m?js)$': join(__dirname, 'transform.mjs') },
  // Without the mapping to src/, 'rx-channels' resolves through the package's `exports`, as it does for a user.
  moduleNameMapper: Object.fromEntries(
    Object.entries(base.moduleNameMapper!).filter(([pattern]) => !pattern.includes('rx-channels')),
  ),
} satisfies Config;
