import type { Config } from 'jest';

const config: Config = {
  roots: ['<rootDir>/spec'],
  testMatch: ['**/*.spec.ts'],
  // These need servers, a JVM or a browser: see `npm run test:real`.
  testPathIgnorePatterns: ['/spec/real/'],
  // Angular and @exodus/bytes are published as ES modules only, which Jest cannot load as they are.
  transform: { '\\.ts$': 'ts-jest', '\\.m?js$': '<rootDir>/spec/support/esm-transform.mjs' },
  transformIgnorePatterns: ['^(?!.*/node_modules/(@angular|@exodus)/).*\\.m?js$'],
  moduleNameMapper: {
    '^rx-channels$': '<rootDir>/src/index.ts',
    '^rx-channels/(.*)$': '<rootDir>/src/$1/index.ts',
    '^(\\.{1,2}/.*)\\.js$': '$1',
  },
  maxWorkers: '100%',
  testTimeout: 30_000,
};

// `export default` makes Node 24 warn in a CommonJS package.
module.exports = config;
