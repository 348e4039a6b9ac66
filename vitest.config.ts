import path from 'node:path';
import { defineConfig } from 'vitest/config';

const root = import.meta.dirname;

const API = ['tests/verdict/**/*.test.ts', 'tests/manage/**/*.test.ts'];
const PACKAGES = ['tests/package/**/*.test.ts', 'tests/runtimes/**/*.test.ts'];

/** A direct connection allows all that a pooled one does. What the direct pass adds is our server's own HTTP, ahead of Next, and these do not test that. */
const POOLED_ONLY = [
  'tests/manage/import/**',
  'tests/manage/{accounts,audit,change-limit,erasure,generate,handlers,keys-managing-keys,leaks,lifecycle}.test.ts',
  'tests/manage/{lifecycle-model,list-and-revoke,owners,permissions,plans,roles,tokens}.test.ts',
  'tests/verdict/{protected-routes,quotas,request-log,require-scopes,rules,seal,sessions,cached-facts}.test.ts',
];

const project = (name: string, test: object) => ({
  envDir: false as const,
  resolve: {
    alias: {
      '@nexus/auth/stripe': path.join(root, 'lib/entries/stripe.ts'),
      '@nexus/auth': path.join(root, 'lib/entries/index.ts'),
      '@': root,
    },
  },
  test: { name, setupFiles: ['tests/support/vitest-setup.ts'], ...test },
});

/** `pass` chooses the shared servers: see tests/support/servers.ts. */
const withServers = (name: string, pass: string, include: string[], exclude: string[] = []) =>
  project(name, {
    include,
    exclude,
    env: { NEXUS_TEST_PASS: pass },
    // Loading the modules again would take each file longer than most of them run.
    isolate: false,
    testTimeout: 300_000,
    hookTimeout: 300_000,
  });

export default defineConfig({
  envDir: false,
  test: {
    globalSetup: ['tests/support/global-setup.ts'],
    maxWorkers: 2,
    silent: 'passed-only',
    projects: [
      project('unit', { include: ['tests/unit/**/*.test.ts'], testTimeout: 60_000 }),
      withServers('direct', 'direct', ['tests/**/*.test.ts'], ['tests/unit/**', ...PACKAGES, ...POOLED_ONLY]),
      withServers('pooled', 'pooled', API),
      // The browser's new app is the commonest of the matrix's builds.
      withServers(
        'packages',
        'direct',
        PACKAGES,
        process.env.NEXUS_TEST_MATRIX ? [] : ['**/bundlers.test.ts'],
      ),
    ],
  },
});
