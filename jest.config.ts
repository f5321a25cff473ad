import type { Config } from 'jest';

const config: Config = {
  // This names the cache. By default it is a hash of the checkout's path.
  id: 'rx-channels',
  roots: ['<rootDir>/spec'],
  testMatch: ['**/*.spec.ts'],
  // These need servers, a JVM or a browser: see `npm run test:real`.
  testPathIgnorePatterns: ['/spec/real/'],
  transform: { '\\.(ts|m?js)$': '<rootDir>/spec/support/transform.mjs' },
  // Angular and @exodus/bytes are published as ES modules only, which Jest cannot load as they are.
  transformIgnorePatterns: ['^(?!.*/(node_modules/(@angular|@exodus)/|support/rxjs)).*\\.m?js$'],
  moduleNameMapper: {
    '^rx-channels$': '<rootDir>/src/index.ts',
    '^rx-channels/(.*)$': '<rootDir>/src/$1/index.ts',
    '^rxjs(/operators|/testing)?$': '<rootDir>/spec/support/rxjs.mjs',
    '^(\\.{1,2}/.*)\\.js$': '$1',
  },
  // A global is slow to look up in Jest's sandbox. Those that fake timers or zone.js replace cannot be listed.
  sandboxInjectedGlobals: 'Array ArrayBuffer Error Infinity Map Math Number Object Set String Symbol Uint8Array'.split(
    ' ',
  ),
  setupFilesAfterEnv: ['<rootDir>/spec/support/setup.ts'],
  testSequencer: '<rootDir>/spec/support/slow-first.mjs',
  maxWorkers: '100%',
  testTimeout: 30_000,
};

// For Jest's workers, which inherit these: with more room for young objects they spend far less time collecting them.
process.execArgv.push('--min-semi-space-size=64', '--max-semi-space-size=64');

// `export default` makes Node 24 warn in a CommonJS package.
module.exports = config;
