import path from 'node:path';
import { defineConfig } from 'vitest/config';

const root = import.meta.dirname;

/** Slow, and with nothing to do with the routes that our server answers ahead of Next. `npm test` runs these through PgBouncer alone. */
const LEFT_TO_THE_POOLED_PASS = [
  'tests/import/**',
  'tests/api/{accounts,generate,keys-managing-keys,leaks,lifecycle,lifecycle-model,owners,permissions,request-log,seal}.test.ts',
];

export default defineConfig({
  envDir: false,
  resolve: { alias: { '@nexus/auth': path.join(root, 'lib/entries/index.ts'), '@': root } },
  test: {
    setupFiles: ['tests/support/vitest-setup.ts'],
    maxWorkers: 2,
    silent: 'passed-only',
    projects: [
      {
        extends: true,
        test: {
          name: 'unit',
          include: ['tests/unit/**/*.test.ts'],
          testTimeout: 30_000,
          env: { NEXUS_TEST_SERVERS: '' },
        },
      },
      {
        extends: true,
        test: {
          name: 'servers',
          include: ['tests/**/*.test.ts'],
          exclude: [
            'tests/unit/**',
            'tests/browser/**',
            ...(process.env.NEXUS_TEST_POOLER === 'later' ? LEFT_TO_THE_POOLED_PASS : []),
          ],
          // Loading the modules again would take each file longer than most of them run.
          isolate: false,
          globalSetup: ['tests/support/vitest-global-setup.ts'],
          testTimeout: 300_000,
          hookTimeout: 120_000,
        },
      },
    ],
  },
});
