import { type App, fileInPlaceOf, readText } from './app';
import type { Database } from './database';
import { middlewareAdvice } from './middleware';
import { findMigrationTools } from './migration-tools';
import { addressOf, readRouting, UNKNOWN_BASE_PATH } from './next-config';
import type { Proposed } from './proposal';
import { gitWouldTrackSettings } from './settings';
import { copyAdvice } from './supabase-folder';
import {
  apiUrl,
  CRON_URL,
  HANDLERS_ROUTE,
  LOOKUP_MARK,
  PAGE_URLS,
  pagesOf,
  REFERENCE_URL,
} from './templates';

const RUNNERS = { npm: 'npx', pnpm: 'pnpm exec', yarn: 'yarn', bun: 'bunx' };

function deploySteps(app: App): string[] {
  const cron = addressOf(app, CRON_URL);
  return [
    'To deploy, copy the settings to your host, API_KEY_ROLE included. Keep API_KEY_ENCRYPTION_KEY safe: every key depends on it.',
    `Schedule GET ${cron} with "Authorization: Bearer $CRON_SECRET". On Vercel, whose Hobby plan allows only a daily "0 3 * * *", put this in vercel.json:\n` +
      `   { "crons": [{ "path": "${cron}", "schedule": "* * * * *" }] }`,
  ];
}

/** What is left to do, in order, for an app that has its files. */
export function nextSteps(app: App, proposed: Proposed, database: Database): string[] {
  const { tables } = proposed;
  const { root, base, packageManager } = app;
  const handlers = fileInPlaceOf(app, base + HANDLERS_ROUTE);
  const handlersCode = (handlers && readText(root, handlers)) ?? '';
  const cli = `${RUNNERS[packageManager]} nexus-keys`;
  const needed = [
    '@nexus/auth',
    ...(fileInPlaceOf(app, `${base}lib/nexus-supabase`) ? ['@supabase/ssr'] : []),
  ];
  const missing = needed.filter((name) => !app.dependencies.includes(name));
  const open = database.schema.tables.filter(
    ({ schema, name, hasRowSecurity }) =>
      !hasRowSecurity && tables.some(({ entry }) => entry.from === `${schema}.${name}`),
  );
  const pages = pagesOf(proposed);
  const first = pages.user ?? pages.tenant;
  return [
    gitWouldTrackSettings(root) &&
      'Git would commit .env.local, which holds secrets. Add it to .gitignore, and if it is tracked, run: git rm --cached .env.local',
    missing.length > 0 && `Add ${missing.join(' and ')} to the app, with ${packageManager} add.`,
    ...open.map(
      ({ sql }) =>
        `Give ${sql} policies for your users, and run: alter table ${sql} enable row level security;`,
    ),
    ...findMigrationTools(root).flatMap(({ todo, caution }) => [todo, caution]),
    copyAdvice(root, cli, database.migrated),
    `Check the columns in ${fileInPlaceOf(app, 'nexus.config')}, and run: ${cli} push`,
    `See that each route works for one of your users. It keeps nothing: ${cli} try --user EMAIL`,
    handlersCode.includes('.getUser(') &&
      `In ${handlers}, replace auth.getUser() with signedInUser(supabase) from @nexus/auth. Until then, a sign-in that lacks its second factor can make keys.`,
    handlersCode.includes(LOOKUP_MARK) &&
      `Fill in the lookup marked ${LOOKUP_MARK} in ${handlers}. Until then, nobody can manage a team's keys.`,
    middlewareAdvice(app, [...(first ? [apiUrl(app, first)] : []), CRON_URL]),
    !app.files.some((file) => file.startsWith(`${base}app/layout.`)) &&
      `Move ${base}app${PAGE_URLS.user} and ${base}app${REFERENCE_URL} into a route group that has a layout.`,
    readRouting(app).basePath === null &&
      `In the addresses below, put the basePath of your Next config in place of ${UNKNOWN_BASE_PATH}.`,
    first &&
      `Sign in, make a key at ${addressOf(app, PAGE_URLS[pages.user ? 'user' : 'tenant'])}, and run: curl -H "X-API-Key: $KEY" http://localhost:3000${addressOf(app, apiUrl(app, first))}`,
    `Link to the API's reference, which is at ${addressOf(app, REFERENCE_URL)}.`,
    ...deploySteps(app),
  ].filter((step): step is string => Boolean(step));
}
