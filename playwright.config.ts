import { defineConfig } from '@playwright/test';
import { findChromium } from './scripts/programs';

export default defineConfig({
  testDir: 'tests/browser',
  globalSetup: './tests/support/playwright-global-setup.ts',
  workers: 2,
  forbidOnly: Boolean(process.env.CI),
  timeout: 90_000,
  expect: { timeout: 15_000 },
  reporter: 'list',
  use: {
    // Set by the global set-up, before the workers read this file.
    baseURL: process.env.NEXUS_TEST_URL,
    screenshot: 'only-on-failure',
    launchOptions: {
      executablePath: findChromium(),
      args: [
        '--disable-background-networking',
        '--disable-component-update',
        '--disable-quic',
        '--disable-sync',
      ],
    },
  },
});
