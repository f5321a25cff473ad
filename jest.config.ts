import type { Config } from 'jest';

/** These need the source file by file. Otherwise it is bundled, which saves a fifth of the time. */
const isByFile = process.argv.some((flag) =>
  /^--(coverage|collect-?coverage|watch|findRelated|onlyChanged)/i.test(flag),
);

const config: Config = {
  roots: ['<rootDir>/spec'],
  testMatch: ['**/*.spec.ts'],
  // These need servers, a JVM or a browser: see `npm run test:real`.
  testPathIgnorePatterns: ['/spec/real/'],
  // Angular and @exodus/bytes are published as ES modules only, which Jest cannot load as they are.
  transform: { '\\.ts$': 'ts-jest', '\\.m?js$': '<rootDir>/spec/support/esm-transform.mjs' },
  transformIgnorePatterns: ['^(?!.*/(node_modules/(@angular|@exodus)/|support/rxjs)).*\\.m?js$'],
  moduleNameMapper: {
    '^rx-channels$': isByFile ? '<rootDir>/src/index.ts' : '<rootDir>/.scratch/source/index.js',
    '^rx-channels/(.*)$': isByFile ? '<rootDir>/src/$1/index.ts' : '<rootDir>/.scratch/source/$1.js',
    '^rxjs(/operators|/testing)?$': '<rootDir>/spec/support/rxjs.mjs',
    '^(\\.{1,2}/.*)\\.js$': '$1',
  },
  // A global is slow to look up in Jest's sandbox. Those that fake timers or zone.js replace cannot be listed.
  sandboxInjectedGlobals: 'Array ArrayBuffer Error Infinity Map Math Number Object Set String Symbol Uint8Array'.split(
    ' ',
  ),
  globalSetup: '<rootDir>/spec/support/bundle-source.mjs',
  setupFilesAfterEnv: ['<rootDir>/spec/support/setup.ts'],
  testSequencer: '<rootDir>/spec/support/slow-first.mjs',
  maxWorkers: '100%',
  testTimeout: 30_000,
};

// For Jest's workers, which inherit these: with more room for young objects they spend far less time collecting them.
process.execArgv.push('--min-semi-space-size=64', '--max-semi-space-size=64');

// `export default` makes Node 24 warn in a CommonJS package.
module.exports = config;
