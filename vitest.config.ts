import path from 'node:path';
import { defineConfig } from 'vitest/config';
import { BaseSequencer, type TestSpecification } from 'vitest/node';

const root = import.meta.dirname;

/** Slow, and with nothing to do with the routes that our server answers ahead of Next. `npm test` runs these through PgBouncer alone. */
const LEFT_TO_THE_POOLED_PASS = [
  'tests/import/**',
  'tests/api/{accounts,generate,keys-managing-keys,leaks,lifecycle,lifecycle-model,owners,permissions,request-log,seal}.test.ts',
];

/** The longest file by far, which also has work for the core that the tests beside it leave idle. */
class InstallsFirst extends BaseSequencer {
  override async sort(files: TestSpecification[]) {
    const rank = ({ moduleId }: TestSpecification) => Number(!moduleId.endsWith('/package.test.ts'));
    return (await super.sort(files)).sort((a, b) => rank(a) - rank(b));
  }
}

export default defineConfig({
  envDir: false,
  resolve: { alias: { '@nexus/auth': path.join(root, 'lib/entries/index.ts'), '@': root } },
  test: {
    setupFiles: ['tests/support/vitest-setup.ts'],
    // The API's tests mostly wait for a server. The others build, install and time faults.
    maxWorkers: process.env.NEXUS_TEST_POOLER === '1' ? 3 : 2,
    sequence: { sequencer: InstallsFirst },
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
