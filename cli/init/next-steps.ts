import { type App, fileInPlaceOf, readText } from './app';
import type { FoundTable } from './database';
import { middlewareAdvice } from './middleware';
import type { Proposal } from './propose';
import { gitWouldTrackSettings } from './settings';
import { apiUrl, CRON_URL, HANDLERS_ROUTE, LOOKUP_MARK, PAGE_URLS, REFERENCE_URL } from './templates';

const RUNNERS = { npm: 'npx', pnpm: 'pnpm exec', yarn: 'yarn', bun: 'bunx' };

/** What is left to do, in order, for an app that has its files. */
export function nextSteps(app: App, tables: Proposal[], found: FoundTable[]): string[] {
  const { root, base, packageManager } = app;
  const handlers = fileInPlaceOf(app, base + HANDLERS_ROUTE);
  const needed = [
    '@nexus/auth',
    ...(fileInPlaceOf(app, `${base}lib/nexus-supabase`) ? ['@supabase/ssr'] : []),
  ];
  const missing = needed.filter((name) => !app.dependencies.includes(name));
  const open = found.filter(
    ({ schema, name, secured }) => !secured && tables.some(({ from }) => from === `${schema}.${name}`),
  );
  const first = tables.find(({ owner }) => owner.kind === 'user') ?? tables[0];
  return [
    gitWouldTrackSettings(root) &&
      'Git would commit .env.local, which holds secrets. Add it to .gitignore, and if it is tracked, run: git rm --cached .env.local',
    missing.length > 0 && `Add ${missing.join(' and ')} to the app, with ${packageManager} add.`,
    ...open.map(
      ({ sql }) =>
        `Give ${sql} policies for your users, and run: alter table ${sql} enable row level security;`,
    ),
    `Check the columns in ${fileInPlaceOf(app, 'nexus.config')}, and run: ${RUNNERS[packageManager]} nexus-keys push`,
    handlers &&
      readText(root, handlers)?.includes(LOOKUP_MARK) &&
      `Fill in the lookup marked ${LOOKUP_MARK} in ${handlers}. Until then, nobody can manage a team's keys.`,
    middlewareAdvice(app, [...(first ? [apiUrl(app, first)] : []), CRON_URL]),
    !app.files.some((file) => file.startsWith(`${base}app/layout.`)) &&
      `Move ${base}app${PAGE_URLS.user} and ${base}app${REFERENCE_URL} into a route group that has a layout.`,
    first &&
      `Sign in, make a key at ${PAGE_URLS[first.owner.kind]}, and run: curl -H "X-API-Key: $KEY" http://localhost:3000${apiUrl(app, first)}`,
    `Link to the API's reference, which is at ${REFERENCE_URL}.`,
    `To deploy, copy the settings to your host, and schedule GET ${CRON_URL} with "Authorization: Bearer $CRON_SECRET". Keep API_KEY_ENCRYPTION_KEY safe: every key depends on it.`,
  ].filter((step): step is string => Boolean(step));
}
