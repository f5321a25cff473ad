import type { Config } from 'jest';

// eslint-disable-next-line @typescript-eslint/no-require-imports -- That file has no ES export.
const base: Config = require('../../jest.config.ts');

module.exports = {
  ...base,
  rootDir: '../..',
  roots: ['<rootDir>/spec/real'],
  testPathIgnorePatterns: ['/spec/real/projects/'],
  modulePathIgnorePatterns: ['/spec/real/projects/'],
  maxWorkers: 1,
  testTimeout: 120_000,
} satisfies Config;
