import js from '@eslint/js';
import { createProjectGraphAsync } from '@nx/devkit';
import nx from '@nx/eslint-plugin';
import { defineConfig, globalIgnores } from 'eslint/config';
import globals from 'globals';
import { builtinModules } from 'node:module';
import ts from 'typescript-eslint';
import { smallCircles } from './scripts/lib/small-circles.js';

// Without a graph on disk, as in a fresh clone, the boundary rule would skip itself and pass.
await createProjectGraphAsync();

const SOURCE = ['libs/*/src/**/*.ts', 'migrations/**/*.ts', 'apps/**/*.{ts,tsx}'];
const TESTS = ['**/*.test.ts', '**/*.test-d.ts'];

/** From the inside out. A project, tagged in its project.json, imports from its own layer and those before it. */
const LAYERS = ['core', 'storage', 'rules', 'entry', 'integration', 'app'].map((name) => `layer:${name}`);

/** The core's folders from the bottom up. Each imports only from those before it, so they form no circle. */
const CORE_FOLDERS = [
  ...['support', 'api', 'values', 'patterns', 'entries', 'scopes', 'trackers', 'settings', 'events'],
  ...['log', 'stores', 'writing', 'reading', 'invalidation', 'upkeep', 'subscriptions', 'client'],
];

/** The same for the Nest integration. */
const NEST_FOLDERS = [
  ...['support', 'declarations', 'http', 'callers', 'caching', 'invalidating', 'methods', 'routes'],
  ...['rules', 'entries', 'propagation', 'health', 'decorators'],
];

/** And for the proxy. */
const PROXY_FOLDERS = ['messages', 'trackers', 'changes', 'forwarding', 'caching', 'serving'];

/** All that core may import from outside: none of it does I/O. */
const CORE_PACKAGES = ['lru-cache', 're2js'];
const CORE_BUILTINS = /^(async_hooks|buffer|crypto|diagnostics_channel|events|perf_hooks|timers|util|v8)(\/|$)/;

/** Nx's rule does not look at Node's own modules. */
const IO_MODULES = builtinModules
  .filter((name) => !CORE_BUILTINS.test(name))
  .flatMap((name) => [name, `node:${name}`])
  .map((name) => ({ name, message: 'Core does no I/O: put it behind an interface that another lib implements.' }));

function foldersAbove(folder, folders) {
  const below = folders.slice(0, Math.max(0, folders.indexOf(folder)));
  return {
    regex: `^\\.\\./(?!(${['\\.\\.', ...below].join('|')})/)`,
    message: "Imports go down the lib's list of folders in eslint.config.js. Take an interface as a part instead.",
  };
}

export default defineConfig(
  globalIgnores(['**/dist/', 'coverage/', '.nx/']),
  js.configs.recommended,
  { languageOptions: { globals: globals.node } },
  {
    files: ['**/*.{ts,tsx}'],
    extends: [ts.configs.recommended],
    rules: {
      '@typescript-eslint/no-unused-vars': ['error', { argsIgnorePattern: '^_', ignoreRestSiblings: true }],
    },
  },
  {
    name: 'source',
    files: SOURCE,
    ignores: TESTS,
    languageOptions: { parserOptions: { project: './tsconfig.json', tsconfigRootDir: import.meta.dirname } },
    plugins: { '@nx': nx },
    rules: {
      '@typescript-eslint/await-thenable': 'error',
      '@typescript-eslint/no-floating-promises': 'error',
      '@typescript-eslint/no-for-in-array': 'error',
      '@typescript-eslint/no-implied-eval': 'error',
      '@typescript-eslint/no-misused-promises': 'error',
      '@typescript-eslint/only-throw-error': 'error',
      '@typescript-eslint/return-await': ['error', 'error-handling-correctness-only'],
      eqeqeq: ['error', 'always', { null: 'ignore' }],
      '@nx/enforce-module-boundaries': [
        'error',
        {
          depConstraints: [
            ...LAYERS.map((sourceTag, index) => ({ sourceTag, onlyDependOnLibsWithTags: LAYERS.slice(0, index + 1) })),
            { sourceTag: 'layer:core', allowedExternalImports: CORE_PACKAGES },
          ],
        },
      ],
    },
  },
  {
    name: "the console's pages",
    files: ['apps/console/ui/**/*.{ts,tsx}'],
    ignores: TESTS,
    languageOptions: { parserOptions: { project: './apps/console/ui/tsconfig.json' } },
  },
  {
    // Their types exist only once `npm run bench` has installed the peers.
    name: "the benchmark's peers",
    files: ['apps/bench/src/peers/**/*.ts'],
    extends: [ts.configs.disableTypeChecked],
  },
  {
    name: 'the benchmark and the checker borrow what no lib exports',
    files: [
      'apps/bench/src/run/borrowed.ts',
      'apps/bench/src/run/servers.ts',
      'apps/differential/src/borrowed.ts',
      'apps/consistency/src/run/test-servers.ts',
    ],
    rules: { '@nx/enforce-module-boundaries': 'off' },
  },
  // A folder that is not listed may import from none, and none may import from it.
  ...['**', ...CORE_FOLDERS].map((folder) => ({
    name: `core/${folder}`,
    files: [`libs/core/src/${folder}/**/*.ts`],
    ignores: TESTS,
    rules: {
      'no-restricted-imports': ['error', { paths: IO_MODULES, patterns: [foldersAbove(folder, CORE_FOLDERS)] }],
    },
  })),
  ...NEST_FOLDERS.map((folder) => ({
    name: `nest/${folder}`,
    files: [`libs/nest/src/${folder}/**/*.ts`],
    ignores: TESTS,
    rules: { 'no-restricted-imports': ['error', { patterns: [foldersAbove(folder, NEST_FOLDERS)] }] },
  })),
  ...PROXY_FOLDERS.map((folder) => ({
    name: `proxy/${folder}`,
    files: [`libs/proxy/src/${folder}/**/*.ts`],
    rules: { 'no-restricted-imports': ['error', { patterns: [foldersAbove(folder, PROXY_FOLDERS)] }] },
  })),
  {
    name: 'no large circles',
    files: ['libs/*/src/**/*.ts'],
    ignores: TESTS,
    plugins: { keytracker: { rules: { 'small-circles': smallCircles } } },
    rules: { 'keytracker/small-circles': 'error' },
  },
  {
    name: 'tests',
    files: [...TESTS, 'test/**/*.ts'],
    rules: { '@typescript-eslint/no-explicit-any': 'off' },
  },
);
