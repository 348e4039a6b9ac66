import { apiBase, type App, importPath, type ServerClient } from './app';
import { configText, quote } from './config-text';
import { readRouting } from './next-config';
import type { Proposal, Proposed } from './proposal';
import { placeOf } from './settings';

export const CRON_URL = '/api/cron/nexus';
export const LOOKUP_MARK = 'TODO';
const HANDLERS_URL = '/api/nexus';
export const HANDLERS_ROUTE = `app${HANDLERS_URL}/[...path]/route`;
export const PAGE_URLS = { user: '/settings/api-keys', tenant: '/settings/api-keys/[team]' };
export const REFERENCE_URL = '/api-reference';
export const apiUrl = (app: App, { entry }: Proposal) => `${apiBase(app)}/${entry.name}`;

const lines = (...parts: (string | false)[]) => parts.filter((part) => part !== false).join('\n');

/** What a template knows. `from` gives the quoted path by which its file imports one of the app's modules. */
interface Context {
  app: App;
  from: (module: string) => string;
}

const importNexus = ({ app, from }: Context) => `import { nexus } from ${from(`${app.base}lib/nexus`)};`;

// Next 14 would run a GET while it builds. Later versions do not, and may refuse the line.
const dynamic = ({ app }: Context) => (app.next === 14 ? "\nexport const dynamic = 'force-dynamic';\n" : '');

const instance = ({ from }: Context) => `import { createNexusKeys } from '@nexus/auth';
import config from ${from('nexus.config')};

export const nexus = createNexusKeys({ config });
`;

function serverClient({ app }: Context): string {
  /** Reads the first of these settings that the app has. */
  function setting(...names: string[]): string {
    const name = names.find((each) => placeOf(app.root, each)) ?? names[0];
    return app.typescript ? `process.env.${name}!` : `process.env.${name}`;
  }
  const keys = ['NEXT_PUBLIC_SUPABASE_PUBLISHABLE_KEY', 'NEXT_PUBLIC_SUPABASE_ANON_KEY'];
  return `import { createServerClient } from '@supabase/ssr';
import { cookies } from 'next/headers';

/** For route handlers, which may set cookies. */
export async function createClient() {
  const url = ${setting('NEXT_PUBLIC_SUPABASE_URL', 'SUPABASE_URL')};
  const key = ${setting(...keys, 'SUPABASE_PUBLISHABLE_KEY', 'SUPABASE_ANON_KEY')};
  const store = ${app.next > 14 ? 'await ' : ''}cookies();
  return createServerClient(url, key, {
    cookies: {
      getAll: () => store.getAll(),
      setAll: (changes) => changes.forEach(({ name, value, options }) => store.set(name, value, options)),
    },
  });
}
`;
}

const roleLookupHead = ({ typescript }: App) =>
  typescript
    ? "async function roleIn(teamId: string, userId: string): Promise<'admin' | 'member' | null> {"
    : 'async function roleIn(teamId, userId) {';

const roleLookup = (app: App) => `
${roleLookupHead(app)}
  // ${LOOKUP_MARK}: look up the user's role in the team. An admin changes its keys, and a member sees them.
  // Compare teamId with ===. Postgres also matches a uuid in capitals, which would name another tenant.
  console.warn('roleIn refuses everybody until it is filled in', { teamId, userId });
  return null;
}
`;

const PERSONAL_GRANT = "{ owner: `user:${user.id}`, role: 'admin', user }";

const TEAM_GRANT = `    const role = await roleIn(asked.slice('tenant:'.length), user.id);
    return role && { owner: asked, role, user };`;

/** What `authorize` does once it has the user, by the kinds of owner that the config's tables have. */
const AUTHORIZE = {
  teams: `    if (!user || !asked?.startsWith('tenant:')) return null;
${TEAM_GRANT}`,
  both: `    if (!user) return null;
    if (!asked?.startsWith('tenant:')) return ${PERSONAL_GRANT};
${TEAM_GRANT}`,
};

const handlersImports = (context: Context, client: ServerClient) =>
  lines(
    "import { signedInUser } from '@nexus/auth';",
    client.argument !== '' && "import { cookies } from 'next/headers';",
    importNexus(context),
    `import { ${client.name} } from ${context.from(client.module)};`,
  );

const makeClient = ({ name, argument, async }: ServerClient) =>
  `${async ? 'await ' : ''}${name}(${argument})`;

const handlers = (context: Context, client: ServerClient) => `${handlersImports(context, client)}

export const { GET, POST, PUT, PATCH, DELETE } = nexus.handlers({
  basePath: '${HANDLERS_URL}',
  user: async () => signedInUser(${makeClient(client)}),
});
`;

/** For an app with tenants and no table of members that we could find. */
const handlersWithLookup = (
  context: Context,
  client: ServerClient,
  owners: keyof typeof AUTHORIZE,
) => `${handlersImports(context, client)}
${roleLookup(context.app)}
export const { GET, POST, PUT, PATCH, DELETE } = nexus.handlers({
  basePath: '${HANDLERS_URL}',
  async authorize(request, asked) {
    const user = await signedInUser(${makeClient(client)});
${AUTHORIZE[owners]}
  },
});
`;

const cron = (context: Context) => `${importNexus(context)}
${dynamic(context)}
export const GET = nexus.cron;
`;

/** A prop that holds an address of the app's. Next adds its `basePath` to links, but not to what a page fetches. */
function addressProp(app: App, route: string): string {
  const { basePath } = readRouting(app);
  return basePath === null ? `{\`\${basePath}${route}\`}` : `"${basePath}${route}"`;
}

const COMPUTED_BASE_PATH = `
// Next sets this to the basePath of its config.
const basePath = process.env.__NEXT_ROUTER_BASEPATH ?? '';`;

const pageHead = (app: App, component: string, ...imports: string[]) =>
  lines(
    `import { ${component} } from '@nexus/auth/react';`,
    "import '@nexus/auth/react/styles.css';",
    ...imports,
    readRouting(app).basePath === null && COMPUTED_BASE_PATH,
  );

// Without a width it would shrink to its contents in a flex column, which is what a new app's body is.
const main = (maxWidth: number) =>
  `<main style={{ boxSizing: 'border-box', width: '100%', maxWidth: ${maxWidth}, margin: '0 auto', padding: 24 }}>`;

const apiKeys = (app: App, table: Proposal, owner = '') =>
  `<ApiKeys api=${addressProp(app, HANDLERS_URL)}${owner} tryUrl=${addressProp(app, apiUrl(app, table))} />`;

const personalPage = ({ app }: Context, table: Proposal) => `${pageHead(app, 'ApiKeys')}

export default function ApiKeysPage() {
  return (
    ${main(960)}
      ${apiKeys(app, table)}
    </main>
  );
}
`;

function teamPage({ app }: Context, table: Proposal): string {
  // From Next 15 on, a page's params are a promise.
  const awaits = app.next > 14;
  const paramsType = awaits ? 'Promise<{ team: string }>' : '{ team: string }';
  const propsType = app.typescript ? `type Props = { params: ${paramsType} };\n\n` : '';
  const props = app.typescript ? '{ params }: Props' : '{ params }';
  return `${pageHead(app, 'ApiKeys', "import { Suspense } from 'react';")}

${propsType}${awaits ? 'async function' : 'function'} TeamKeys(${props}) {
  const { team } = ${awaits ? 'await params' : 'params'};
  const owner = \`tenant:\${decodeURIComponent(team)}\`;
  return ${apiKeys(app, table, ' owner={owner}')};
}

// With cacheComponents, Next lets a page read its params only inside Suspense.
export default function ApiKeysPage(${props}) {
  return (
    ${main(960)}
      <Suspense>
        <TeamKeys params={params} />
      </Suspense>
    </main>
  );
}
`;
}

const api = (context: Context) => `${importNexus(context)}
${dynamic(context)}
// Serves the tables in nexus.config, and their OpenAPI document.
export const { GET, POST, PATCH, DELETE, OPTIONS } = nexus.api({
  basePath: ${quote(apiBase(context.app))},
  title: ${quote(`${context.app.name ?? ''} API`.trim())},
});
`;

const reference = ({ app }: Context) => `${pageHead(app, 'ApiReference')}

export default function ApiReferencePage() {
  return (
    ${main(1200)}
      <ApiReference spec=${addressProp(app, `${apiBase(app)}/openapi.json`)} />
    </main>
  );
}
`;

/** A table for each kind of keys page that the app needs. Shared tables need no page of their own beside a team's. */
export function pagesOf({ tables }: Proposed) {
  const of = (type: Proposal['ownerType']) => tables.find(({ ownerType }) => ownerType === type);
  return { tenant: of('tenant'), user: of('user') ?? (of('tenant') ? undefined : of(undefined)) };
}

/** Each file's text, by its path. */
export function filesFor(app: App, proposed: Proposed): Record<string, string> {
  const files: Record<string, string> = {};
  function add(module: string, template: (context: Context) => string) {
    const extension = app.typescript ? 'ts' : 'js';
    const file = module.endsWith('/page') ? `${module}.${extension}x` : `${module}.${extension}`;
    files[file] = template({ app, from: (target) => quote(importPath(app, file, target)) });
  }
  const { base } = app;
  const { user: ofUser, tenant: ofTeam } = pagesOf(proposed);
  const lookup = ofUser ? 'both' : 'teams';
  const needsLookup = ofTeam && !proposed.members;
  const client = app.client ?? {
    module: `${base}lib/nexus-supabase`,
    name: 'createClient',
    async: true,
    argument: '',
  };

  add('nexus.config', () => configText(proposed));
  add(`${base}lib/nexus`, instance);
  if (!app.client) add(client.module, serverClient);
  add(base + HANDLERS_ROUTE, (context) =>
    needsLookup ? handlersWithLookup(context, client, lookup) : handlers(context, client),
  );
  add(`${base}app${CRON_URL}/route`, cron);
  if (ofUser) add(`${base}app${PAGE_URLS.user}/page`, (context) => personalPage(context, ofUser));
  if (ofTeam) add(`${base}app${PAGE_URLS.tenant}/page`, (context) => teamPage(context, ofTeam));
  add(`${base}app${apiBase(app)}/[[...path]]/route`, api);
  add(`${base}app${REFERENCE_URL}/page`, reference);
  return files;
}
