import path from 'node:path';
import { defineConfig } from 'vitest/config';
import { BaseSequencer, type TestSpecification } from 'vitest/node';

const root = import.meta.dirname;

/** These have nothing to do with the routes that our server answers ahead of Next. `npm test` runs them through PgBouncer alone. */
const LEFT_TO_THE_POOLED_PASS = [
  'tests/import/**',
  'tests/api/{accounts,audit,change-limit,generate,handlers,keys-managing-keys,leaks,lifecycle,lifecycle-model}.test.ts',
  'tests/api/{list-and-revoke,owners,permissions,plans,protected-routes,quotas,request-log,rules,seal,tokens}.test.ts',
];

/** Each pass has one file that is by far its longest, and that would otherwise end alone. */
class LongestFirst extends BaseSequencer {
  override async sort(files: TestSpecification[]) {
    const rank = ({ moduleId }: TestSpecification) =>
      Number(!/(package\/package|api\/permissions)\.test\.ts$/.test(moduleId));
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
    sequence: { sequencer: LongestFirst },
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
