import { execFileSync } from 'node:child_process';
import fs from 'node:fs';
import { format } from 'prettier';
import { expect, test } from 'vitest';
import { readEnvFile } from '../../cli/env-file';
import { readApp } from '../../cli/init/app';
import { keyRoleAdvice } from '../../cli/init/key-role';
import { middlewareAdvice } from '../../cli/init/middleware';
import { readRouting } from '../../cli/init/next-config';
import { nextSteps } from '../../cli/init/next-steps';
import { addSettings, gitWouldTrackSettings, planSettings } from '../../cli/init/settings';
import { filesFor } from '../../cli/init/templates';
import { findTokenHook } from '../../cli/init/token-hook';
import { writeMissing } from '../../cli/init/write';
import { writeFiles } from '../browser/new-app';
import { folderWith } from '../support/folders';

const appWith = (files, next = '^16.0.0') =>
  readApp(folderWith({ 'package.json': { dependencies: { next } }, 'src/app/layout.tsx': '', ...files }));

const notes = {
  ownerType: 'user',
  entry: { name: 'notes', from: 'public.notes', as: 'user', user: 'user_id', read: ['id'] },
};
const projects = {
  ownerType: 'tenant',
  entry: {
    name: 'my-projects',
    from: 'app.My Projects',
    as: 'key',
    tenant: 'team_id',
    author: ['created_by'],
    read: Array.from({ length: 12 }, (_, n) => `column_number_${n}`),
    write: ['name'],
    delete: true,
  },
};
const members = {
  from: 'public.members',
  tenant: 'team_id',
  user: 'user_id',
  admin: { role: ['owner'] },
  where: { left_at: null },
};
const ofNotes = { as: 'user', tables: [notes] };
const configOf = (settings) => ({ 'next.config.mjs': `export default ${settings};` });
const stepsOf = (app) => nextSteps(app, ofNotes, { schema: { tables: [] }, migrated: false }).join('\n');
const HANDLERS = 'src/app/api/nexus/[...path]/route';

test.each([
  ['{ // ours\r\n "compilerOptions": { "paths": { "~/*": ["./src/*"], }, /* "x" */ }, }', '~/lib/nexus'],
  ['\ufeff{ "compilerOptions": { "baseUrl": "src", "paths": { "@/*": ["*"] } } }', '@/lib/nexus'],
  ['{ "compilerOptions": { "paths": { "@ui/*": ["src/ui/*"], "@/*": ["./*"] } } }', '@/src/lib/nexus'],
  ['{ "extends": "../base.json" }', '../../../../lib/nexus'],
])('with the tsconfig %j, a route imports %s', (tsconfig, module) => {
  expect(filesFor(appWith({ 'tsconfig.json': tsconfig }), ofNotes)[`${HANDLERS}.ts`]).toContain(
    `'${module}'`,
  );
});

test.each([
  ['export async function createClient() {', 'await createClient()'],
  ['export const forUser = () => {', 'signedInUser(forUser())'],
  [
    'export const make = (cookieStore: Awaited<ReturnType<typeof cookies>>) => {',
    'signedInUser(make(await cookies()))',
  ],
  ['export const make = (cookieStore: ReturnType<typeof cookies>) => {', 'signedInUser(make(cookies()))'],
  ['export function admin() { const key = process.env.SERVICE_ROLE_KEY;', 'lib/nexus-supabase'],
])('the server client %j gives %j', (start, call) => {
  const code = `import { cookies } from 'next/headers';\n${start}\n  return createServerClient(url, key);\n}`;
  expect(filesFor(appWith({ 'src/db.js': code }), ofNotes)[`${HANDLERS}.js`]).toContain(call);
});

test('what it writes is formatted, for each kind of owner, language and version', async () => {
  for (const app of [
    appWith({}, '14.2.0'),
    appWith({ 'tsconfig.json': '{}' }),
    appWith(configOf('{ basePath }')),
  ]) {
    const withMembers = { as: 'user', members, tokenHook: 'public.hook', tables: [projects] };
    for (const proposed of [
      ofNotes,
      withMembers,
      ...[[projects], [notes, projects]].map((tables) => ({ as: 'user', tables })),
    ]) {
      for (const [filepath, text] of Object.entries(filesFor(app, proposed)))
        expect(text).toBe(await format(text, { filepath, singleQuote: true, printWidth: 110 }));
    }
  }
});

test('a file in the same place is kept, whatever its extension or route group', () => {
  const own = { 'src/lib/nexus.mjs': 'mine', 'src/app/(app)/settings/api-keys/page.tsx': 'mine' };
  const app = appWith(own);
  const kept = writeMissing(app, filesFor(app, ofNotes)).filter(([what]) => what === 'kept');
  expect(kept.map(([, file]) => file)).toEqual(Object.keys(own));
  expect(fs.existsSync(`${app.root}/src/app/settings`)).toBe(false);
});

test.each([
  [{}, '/api/v1'],
  [{ 'src/app/api/v10/route.js': '' }, '/api/v1'],
  [{ 'src/app/(api)/api/v1/[...all]/route.js': '' }, '/api/data/v1'],
  [{ 'src/pages/api/v1/notes.js': '' }, '/api/data/v1'],
  [{ 'src/app/api/v1/[[...path]]/route.js': 'nexus.api()', 'src/app/api/v1/chat/route.js': '' }, '/api/v1'],
])('beside %j, the API is at %s, also on a second run', (own, place) => {
  const app = appWith(own, '14.2.0');
  const files = filesFor(app, ofNotes);
  expect(files[`src/app${place}/[[...path]]/route.js`]).toMatch(new RegExp(`force-dynamic[^]*'${place}'`));
  expect(files['src/app/api-reference/page.jsx']).toContain(`"${place}/openapi.json"`);
  writeMissing(app, files);
  expect(filesFor(readApp(app.root), ofNotes)[`src/app${place}/[[...path]]/route.js`]).toBeDefined();
});

test.each([
  ['{ cacheComponents: true }', ''],
  ["{ basePath: '/app' }", '/app'],
  ['withPlugin({\r\n  "basePath": "/my-app/v2"\r\n})', '/my-app/v2'],
  ["{\n  // basePath: '/old',\n}", ''],
  ["{ rewrites: async () => [{ source: '/a', basePath: false }], basePath: `/app` }", '/app'],
  ['{ basePath: process.env.BASE_PATH }', null],
  ["{ basePath: '/app' + suffix }", null],
  ["{ basePath: production ? '/app' : '' }", null],
  ["{ ...(production && { basePath: '/app' }) }", null],
])('the Next config %j has the basePath %j', (settings, basePath) => {
  expect(readRouting(appWith(configOf(settings))).basePath).toBe(basePath);
});

test('a basePath that only the running config knows is left to Next, and marked in the addresses', () => {
  const app = appWith(configOf('{ basePath: process.env.BASE_PATH }'));
  const page = filesFor(app, ofNotes)['src/app/settings/api-keys/page.jsx'];
  expect(page).toContain('basePath = process.env.__NEXT_ROUTER_BASEPATH');
  expect(page).toContain('api={`${basePath}/api/nexus`}');
  expect(stepsOf(app)).toMatch(/in place of \/BASE_PATH[^]*3000\/BASE_PATH\/api\/v1\/notes/);
});

test.each([
  ['{}', '/api/cron/nexus'],
  // Vercel's scheduler follows no redirect.
  ["{ basePath: '/app', trailingSlash: true }", '/app/api/cron/nexus/'],
])('with the Next config %j, the lines for vercel.json schedule %s', (settings, path) => {
  const [lines] = /{ "crons".*/.exec(stepsOf(appWith(configOf(settings))));
  expect(JSON.parse(lines)).toEqual({ crons: [{ path, schedule: '* * * * *' }] });
});

test('a handler that trusts getUser() is named, since init overwrites nothing', () => {
  const app = appWith({ [`${HANDLERS}.ts`]: 'await supabase.auth.getUser()' });
  expect(stepsOf(app)).toContain(`In ${HANDLERS}.ts, replace auth.getUser() with signedInUser`);
  const fresh = appWith({});
  writeMissing(fresh, filesFor(fresh, ofNotes));
  expect(stepsOf(readApp(fresh.root))).not.toContain('getUser');
});

test('an app that it cannot write for is told why', () => {
  expect(() => readApp(folderWith({}))).toThrow('no Next.js app here');
  expect(() => appWith({}, '13.5.0')).toThrow('needs 14 or later');
  expect(() => appWith({ 'tsconfig.json': '{' })).toThrow('tsconfig.json is not JSON');
});

test.each([
  ['', 'runs on /api'],
  [String.raw`matcher: [/* don't */ '/((?!_next|.*\\.(?:svg|png)$).*)']`, "to '/((?!api/|_next|"],
  ["matcher: '/:path*'", "to '/((?!api/).*)'"],
  ["matcher: ['/', '/api/:path*']", 'Narrow'],
  ["matcher: ['/((?!api|_next).*)']", undefined],
  ["matcher: ['/', '/teams/:path*']", undefined],
])('the middleware with %j gets the advice %j', (matcher, advice) => {
  const app = appWith({ 'src/proxy.ts': `export const config = { ${matcher} };` });
  expect(middlewareAdvice(app, ['/api/v1/notes'])).toEqual(advice && expect.stringContaining(advice));
});

test.each([
  '',
  'A=1',
  'export A="1"\r\nB=\'2\'',
  'A=1\nAPI_KEY_ENCRYPTION_KEY=\n',
  '# API_KEY_ENCRYPTION_KEY=x',
])('settings are added to %j without harm, and once', (before) => {
  const root = folderWith({ '.env.local': before });
  const file = `${root}/.env.local`;
  const values = readEnvFile(file);
  const { add } = planSettings(root, {}, false);
  addSettings(root, add);
  expect(Object.keys(add)).toEqual(['API_KEY_ENCRYPTION_KEY', 'CRON_SECRET', 'API_KEY_ROLE']);
  expect(readEnvFile(file)).toEqual({ ...values, ...add });
  const after = fs.readFileSync(file, 'utf8');
  expect([after.startsWith(before), /(?<!\r)\n/.test(after)]).toEqual([true, !before.includes('\r')]);
  expect(planSettings(root, {}, false).add).toEqual({});
});

test.each([
  [{ '.env': 'export API_KEY_ENCRYPTION_KEY="x"' }, {}, false],
  [{ '.env.production': 'API_KEY_ENCRYPTION_KEY: x' }, {}, false],
  [{ '.env.development.local': 'API_KEY_ENCRYPTION_KEY=${OTHER}' }, {}, false],
  [{}, { API_KEY_ENCRYPTION_KEY: 'x' }, false],
  [{}, {}, true],
])('no encryption key is made over one in use: %j %j %j', (files, shell, hasKeys) => {
  expect(Object.keys(planSettings(folderWith(files), shell, hasKeys).add)).toEqual([
    'CRON_SECRET',
    'API_KEY_ROLE',
  ]);
});

test('the role of keys is added unless the app has chosen one, and the routes that it changes are named', () => {
  const plan = (files) => planSettings(folderWith(files), {}, false);
  expect(plan({}).add.API_KEY_ROLE).toBe('eco_key_holder');
  expect(plan({ '.env': 'API_KEY_ROLE=authenticated' }).add).not.toHaveProperty('API_KEY_ROLE');
  expect(plan({ '.env.production': 'API_KEY_ROLE=eco_key_holder' }).todo).toEqual([
    expect.stringContaining('API_KEY_ROLE is set only in .env.production'),
  ]);

  const app = appWith({
    'src/app/a/route.js': 'import {\n  sql,\n  withKeyOwner,\n} from "@nexus/auth";',
    'src/app/b/route.js': "import { sql } from '@nexus/auth'; nexus.withKeyOwner(key, work);",
  });
  expect(keyRoleAdvice(app, true)).toEqual([expect.stringContaining(' in src/app/a/route.js. ')]);
  expect(keyRoleAdvice(app, false)).toEqual([]);
});

test('it knows whether git would commit the settings', () => {
  const root = folderWith({});
  execFileSync('git', ['init', '--quiet'], { cwd: root });
  expect(gitWouldTrackSettings(root)).toBe(true);
  writeFiles(root, { '.gitignore': '.env*' });
  expect(gitWouldTrackSettings(root)).toBe(false);
});

const HOOK = '[auth.hook.custom_access_token]';
const HOOK_URI = 'uri = "pg-functions://postgres/private/add_role"';

test.each([
  [`${HOOK}\nenabled = true\n${HOOK_URI}`, 'private.add_role'],
  [`\ufeff  ${HOOK} # on\r\n# See [the docs].\r\n${HOOK_URI}\r\nenabled=true\r\n`, 'private.add_role'],
  [`${HOOK}\nenabled = false\n${HOOK_URI}\n[auth.email]\nenabled = true`, undefined],
  [`${HOOK}\nenabled = true\nuri = "https://example.com/hook"`, undefined],
  [`# ${HOOK}\n# enabled = true\n# ${HOOK_URI}`, 'public.custom_access_token_hook'],
])("Supabase's settings %j give the token hook %s", (settings, hook) => {
  const functions = [
    { schema: 'private', name: 'add_role', fitsHook: true },
    { schema: 'public', name: 'custom_access_token_hook', fitsHook: true },
  ];
  expect(findTokenHook(folderWith({ 'supabase/config.toml': settings }), functions)).toBe(hook);
});
