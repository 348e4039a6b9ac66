import { execFileSync } from 'node:child_process';
import fs from 'node:fs';
import { format } from 'prettier';
import { expect, onTestFinished, test } from 'vitest';
import { readEnvFile } from '../../cli/env-file';
import { readApp } from '../../cli/init/app';
import { middlewareAdvice } from '../../cli/init/middleware';
import { addSettings, gitWouldTrackSettings, planSettings } from '../../cli/init/settings';
import { filesFor } from '../../cli/init/templates';
import { writeMissing } from '../../cli/init/write';
import { removeDir, tempDir } from '../../scripts/processes';
import { writeFiles } from '../browser/new-app';

function folderWith(files) {
  const folder = tempDir();
  onTestFinished(() => removeDir(folder));
  writeFiles(folder, files);
  return folder;
}

const appWith = (files, next = '^16.0.0') =>
  readApp(folderWith({ 'package.json': { dependencies: { next } }, 'src/app/layout.tsx': '', ...files }));

const notes = {
  name: 'notes',
  from: 'public.notes',
  owner: { kind: 'user', column: 'user_id' },
  read: ['id'],
  write: [],
};
const projects = {
  name: 'my-projects',
  from: 'app.My Projects',
  owner: { kind: 'tenant', column: 'team_id' },
  read: Array.from({ length: 12 }, (_, n) => `column_number_${n}`),
  write: ['name'],
};
const HANDLERS = 'src/app/api/nexus/[...path]/route';

test.each([
  ['{ // ours\r\n "compilerOptions": { "paths": { "~/*": ["./src/*"], }, /* "x" */ }, }', '~/lib/nexus'],
  ['\ufeff{ "compilerOptions": { "baseUrl": "src", "paths": { "@/*": ["*"] } } }', '@/lib/nexus'],
  ['{ "compilerOptions": { "paths": { "@ui/*": ["src/ui/*"], "@/*": ["./*"] } } }', '@/src/lib/nexus'],
  ['{ "extends": "../base.json" }', '../../../../lib/nexus'],
])('with the tsconfig %j, a route imports %s', (tsconfig, module) => {
  expect(filesFor(appWith({ 'tsconfig.json': tsconfig }), [notes])[`${HANDLERS}.ts`]).toContain(
    `'${module}'`,
  );
});

test.each([
  ['export async function createClient() {', 'await createClient()'],
  ['export const forUser = () => {', '= forUser()'],
  ['export const make = (cookieStore: Awaited<ReturnType<typeof cookies>>) => {', '= make(await cookies())'],
  ['export const make = (cookieStore: ReturnType<typeof cookies>) => {', '= make(cookies())'],
  ['export function admin() { const key = process.env.SERVICE_ROLE_KEY;', 'lib/nexus-supabase'],
])('the server client %j gives %j', (start, call) => {
  const code = `import { cookies } from 'next/headers';\n${start}\n  return createServerClient(url, key);\n}`;
  expect(filesFor(appWith({ 'src/db.js': code }), [notes])[`${HANDLERS}.js`]).toContain(call);
});

test('what it writes is formatted, for each kind of owner, language and version', async () => {
  for (const app of [appWith({}, '14.2.0'), appWith({ 'tsconfig.json': '{}' })]) {
    for (const tables of [[notes], [projects], [notes, projects]]) {
      for (const [filepath, text] of Object.entries(filesFor(app, tables)))
        expect(text).toBe(await format(text, { filepath, singleQuote: true, printWidth: 110 }));
    }
  }
});

test('a file in the same place is kept, whatever its extension or route group', () => {
  const own = { 'src/lib/nexus.mjs': 'mine', 'src/app/(app)/settings/api-keys/page.tsx': 'mine' };
  const app = appWith(own);
  const kept = writeMissing(app, filesFor(app, [notes])).filter(([what]) => what === 'kept');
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
  const files = filesFor(app, [notes]);
  expect(files[`src/app${place}/[[...path]]/route.js`]).toMatch(new RegExp(`force-dynamic[^]*'${place}'`));
  expect(files['src/app/api-reference/page.jsx']).toContain(`"${place}/openapi.json"`);
  writeMissing(app, files);
  expect(filesFor(readApp(app.root), [notes])[`src/app${place}/[[...path]]/route.js`]).toBeDefined();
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
  expect(Object.keys(add)).toEqual(['API_KEY_ENCRYPTION_KEY', 'CRON_SECRET']);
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
  expect(Object.keys(planSettings(folderWith(files), shell, hasKeys).add)).toEqual(['CRON_SECRET']);
});

test('it knows whether git would commit the settings', () => {
  const root = folderWith({});
  execFileSync('git', ['init', '--quiet'], { cwd: root });
  expect(gitWouldTrackSettings(root)).toBe(true);
  writeFiles(root, { '.gitignore': '.env*' });
  expect(gitWouldTrackSettings(root)).toBe(false);
});
