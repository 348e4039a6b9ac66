import { defineConfig } from '@playwright/test';
import { IS_MATRIX } from './tests/support/matrix';
import { findChromium } from './tests/support/programs';

const DISABLED_FEATURES = [
  // Every new context would start renderers for an address bar that no one sees, and one in reserve.
  'WebUIOmniboxPopup',
  'WebUIOmniboxAimPopup',
  'WebUIOmniboxFullPopup',
  'SpareRendererForSitePerProcess',
  // Playwright's own choices. Chromium reads only the last list that it is given.
  'AimEnabled',
  'AvoidCorsURLLoaderRestartOnRedirect',
  'AvoidUnnecessaryBeforeUnloadCheckSync',
  'DestroyProfileOnBrowserClose',
  'HttpsFirstBalancedModeAutoEnable',
  'HttpsUpgrades',
  'LensOverlay',
  'MediaRouter',
  'NetworkTimeServiceQuerying',
  'OptimizationHints',
  'PaintHolding',
  'PreconnectToSearch',
  'SuppressFullscreenFromUnfocusedView',
  'ThirdPartyStoragePartitioning',
];

const APPS = ['new-app.spec.ts', 'saas.spec.ts'];

export default defineConfig({
  testDir: 'tests/browser',
  globalSetup: './tests/support/playwright-setup.ts',
  workers: 2,
  grepInvert: IS_MATRIX ? undefined : /@matrix/,
  // The apps take a minute to install and build, so they go first and are not the last to end.
  projects: [
    { name: 'example', testMatch: APPS },
    // One context, emptied between tests, keeps its compiled scripts. Animations are drawn with no GPU.
    { name: 'dashboard', testIgnore: APPS, use: { reuseContext: true, reducedMotion: 'reduce' } },
  ],
  forbidOnly: Boolean(process.env.CI),
  timeout: 90_000,
  expect: { timeout: 15_000 },
  reporter: 'list',
  use: {
    // Set by the global set-up, before the workers read this file.
    baseURL: process.env.NEXUS_TEST_URL,
    actionTimeout: 30_000,
    screenshot: 'only-on-failure',
    launchOptions: {
      executablePath: findChromium(),
      args: [
        '--disable-background-networking',
        '--disable-component-update',
        `--disable-features=${DISABLED_FEATURES.join()}`,
        // With no GPU, Chromium would emulate one.
        '--disable-gpu',
        '--disable-software-rasterizer',
        '--disable-quic',
        '--disable-sync',
      ],
    },
  },
});
