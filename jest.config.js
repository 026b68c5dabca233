import { readFileSync } from 'node:fs';

const { paths } = JSON.parse(readFileSync(new URL('tsconfig.json', import.meta.url), 'utf8')).compilerOptions;

/** A run that holds only tests from these folders does not start the shared Postgres. */
const WITHOUT_POSTGRES = [
  'libs/core',
  'test/bench',
  'test/compatibility',
  'test/demo',
  'test/docs',
  'test/model',
  'test/packaging',
  'test/workspace',
];

const common = {
  testEnvironment: '<rootDir>/test/support/environment.js',
  modulePathIgnorePatterns: ['<rootDir>/(apps/.*/)?dist/', '<rootDir>/\\.nx/'],
  extensionsToTreatAsEsm: ['.ts'],
  moduleNameMapper: {
    ...Object.fromEntries(Object.entries(paths).map(([name, [file]]) => [`^${name}$`, `<rootDir>/${file}`])),
    '^(\\.{1,2}/.*)\\.js$': ['$1.js', '$1.ts'],
  },
  transform: {
    '\\.ts$': [
      '@swc/jest',
      {
        jsc: {
          target: 'es2022',
          parser: { syntax: 'typescript', decorators: true },
          transform: { legacyDecorator: true, decoratorMetadata: true },
        },
      },
    ],
  },
};

export default {
  // The fault tests depend on timing, which more workers would starve.
  maxWorkers: 2,
  // Node keeps the modules of finished test files. A large heap slows each later file, and takes long to free at exit.
  workerIdleMemoryLimit: '400MB',
  // A worker that passes the limit on its last file is replaced, and the new one must start before it can exit.
  workerGracefulExitTimeout: 5000,
  testTimeout: 60_000,
  testSequencer: '<rootDir>/test/support/sequencer.js',
  projects: [
    {
      ...common,
      displayName: 'plain',
      testMatch: WITHOUT_POSTGRES.map((folder) => `<rootDir>/${folder}/**/*.test.ts`),
    },
    {
      ...common,
      displayName: 'postgres',
      testMatch: ['**/*.test.ts'],
      testPathIgnorePatterns: ['/node_modules/', ...WITHOUT_POSTGRES.map((folder) => `<rootDir>/${folder}/`)],
      globalSetup: '<rootDir>/test/support/global-setup.ts',
      globalTeardown: '<rootDir>/test/support/global-teardown.ts',
    },
  ],
};
