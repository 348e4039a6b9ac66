import type { Transaction } from 'kysely';
import type { ApiOptions } from '../api/endpoints/options';
import type { HandlerOptions, Handlers } from '../manage/operations/handlers';
import type { AdminFunctions, ServerFunctions } from '../manage/operations/server-functions';
import type { Names, SpendOn } from '../platform/base/declared';
import type { Caller } from '../platform/base/verdicts';
import type { AnyTables } from '../verdict/as-key/with-key-owner';
import type { RequireScopes } from '../verdict/guard/require-scopes';
import type { Presented, Verification, VerifyOptions } from '../verdict/guard/verify-key';
import type { Settlement } from '../verdict/limits/settle';
import type { guardMcp } from '../verdict/mcp/guard-mcp';
import type { McpOptions } from '../verdict/mcp/options';
import type { ApiRoutes } from './mount-api';

/** What `createNexusKeys` gives. Every member can be taken off it and called by itself. */
export interface NexusKeys<N extends Names = Names> {
  /**
   * Guards a route handler, which then runs only for a valid key that holds every one of `scopes` and is within its
   * limits. Every other request gets its 4xx, or 503 if Postgres is away. By default a request costs 1, and keys of
   * any owner and either mode pass. A wrong option throws a `TypeError` where the route is declared.
   *
   * A scope does not say whose data a key may have. Narrow each query to `key.owner`, or use `withKeyOwner`.
   *
   * @example
   * export const GET = nexus.requireScopes(['reports.read'])(async (request, key) =>
   *   Response.json(await reportsOf(key.owner)),
   * );
   */
  requireScopes: RequireScopes<N>;

  /**
   * Guards a streamable HTTP MCP server. Each message is verified and logged. A wrong option throws a `TypeError`.
   *
   * Without `tools`, any valid key can call every tool. Pass both of the handler's arguments to `handleRequest`, since
   * the request's body has been read.
   *
   * @example
   * export const POST = nexus.guardMcp({ tools: { search: { scopes: ['read'] } } })(async (request, options) => {
   *   const transport = new WebStandardStreamableHTTPServerTransport();
   *   await newServer().connect(transport);
   *   return transport.handleRequest(request, options);
   * });
   */
  guardMcp: (options?: McpOptions<N>) => ReturnType<typeof guardMcp>;

  /**
   * Verifies, counts and logs the key in a request, Web's or Node's, or a key by itself. By default no scope is needed.
   * An outage is thrown, as a `NexusError` with status 503, so that it cannot be mistaken for a bad key.
   *
   * A refusal is returned and not thrown, so always check `valid`.
   *
   * @example
   * const verdict = await nexus.verifyKey(request, { scopes: ['read'] });
   * if (!verdict.valid) return new Response(verdict.error, { status: verdict.status, headers: verdict.headers });
   */
  verifyKey: (presented: Presented, options?: VerifyOptions<N> | N['scope'][]) => Promise<Verification>;

  /**
   * Runs `work` in one transaction as the role of keys, with the key's claims, so that row-level security applies to
   * it. `db` is a Kysely transaction. Whatever `work` throws rolls it back, and is thrown again.
   *
   * Only policies narrow the rows. Where `API_KEY_ROLE` is `authenticated`, which is the default with no config, a key
   * reaches all that any signed-in user does, and all of a table that has no row-level security.
   *
   * @example
   * const rows = await nexus.withKeyOwner(key, (db) => db.selectFrom('projects').select(['id', 'name']).execute());
   */
  withKeyOwner: <T, Tables = AnyTables>(
    key: Caller,
    work: (db: Transaction<Tables>) => Promise<T>,
  ) => Promise<T>;

  /**
   * Runs `work` in one transaction as the key's acting user, so that the app's own policies, defaults and triggers work
   * as they do for that person. `db` is a Kysely transaction. It throws a `NexusError` with the code `NO_ACTING_USER` if
   * the key has none, or they are banned, deleted or no longer among the tenant's `members`.
   *
   * It does not narrow. The user may be in other teams too, so each query must name the key's owner and mind its mode.
   *
   * @example
   * const rows = await nexus.withKeyUser(key, (db) =>
   *   db.selectFrom('projects').select('name').where('team_id', '=', key.owner.external_id).execute(),
   * );
   */
  withKeyUser: <T, Tables = AnyTables>(
    key: Caller,
    work: (db: Transaction<Tables>) => Promise<T>,
  ) => Promise<T>;

  /**
   * Replaces a request's `spend` with the true amounts, within 24 hours and from any instance. The request is named by
   * its key, its verification or its id. If this throws, the reservation stands.
   *
   * Only the first call counts, so settle once, with the total. A later one gives `settled: false`.
   *
   * @example
   * await nexus.settle(key, { tokens: answer.tokens });
   */
  settle: (request: { request_id: string } | string, spend: SpendOn<N['meter']>) => Promise<Settlement>;

  /**
   * A token that makes supabase-js act as the key. It throws unless `SUPABASE_SIGNING_KEY` or `SUPABASE_JWT_SECRET` is
   * set.
   *
   * The token lasts 60 seconds and cannot be revoked, so keep it on the server.
   *
   * @example
   * const supabase = createClient(url, publishableKey, { accessToken: () => nexus.accessTokenFor(key) });
   */
  accessTokenFor: (key: Caller) => Promise<string>;

  /**
   * The routes behind `<ApiKeys>`. With `user`, a request acts for the tenant that it names if the person is among the
   * config's `members`, and otherwise for the person. With `authorize`, it acts for the owner that you return. Nobody
   * gets 401. A wrong option throws a `TypeError`.
   *
   * Find the person with `signedInUser`, and not `auth.getUser()`. In `authorize`, `asked` is the client's word, so
   * check that the person belongs to that owner.
   *
   * @example
   * export const { GET, POST, PUT, PATCH, DELETE } = nexus.handlers({
   *   basePath: '/api/nexus',
   *   user: async () => signedInUser(await createClient()),
   * });
   */
  handlers: <Req extends Request = Request>(options: HandlerOptions<Req, N['scope']>) => Handlers<Req>;

  /**
   * The config's tables as a REST API, with an OpenAPI document at `/openapi.json`. MCP and CORS are off by default.
   * It throws a `TypeError` if the instance has no config, or an option is wrong.
   *
   * Run `nexus-keys push` after each change of the config. Until then, a route that uses a new table or column answers 500.
   *
   * @example
   * // app/api/v1/[[...path]]/route.ts
   * export const { GET, POST, PATCH, DELETE, OPTIONS } = nexus.api({ basePath: '/api/v1', mcp: true });
   */
  api: (options: ApiOptions) => ApiRoutes;

  /**
   * Server functions with one owner's powers, and never an admin's. They reject with a `NexusError`. `actor` is who the
   * audit log names, which by default is a user's email, or else `server`.
   *
   * Nothing checks who is calling your code. Pass only an owner that your own session has proved.
   *
   * @example
   * const { key } = await nexus.as(`tenant:${team.id}`).keys.create({ name: 'CI', scopes: ['read'] });
   */
  as: (owner: string, options?: { actor?: string }) => ServerFunctions<N>;

  /**
   * Server functions that can do anything, for any owner. They reject with a `NexusError`.
   *
   * Never give them a request's input as it came. To act for a customer, use `as`.
   *
   * @example
   * await nexus.admin.owners.update({ owner: `tenant:${team.id}`, plan: 'pro' });
   */
  admin: AdminFunctions<N>;

  /**
   * Does the background work that is due, once: webhooks, sums, retention and reports to Stripe. If a task fails the
   * rest still run, and then it throws a `NexusError` with status 503.
   *
   * It reports usage only if `stripeBilling` has been called on this instance.
   *
   * @example
   * setInterval(() => nexus.runDueWork().catch(console.error), 60_000);
   */
  runDueWork: () => Promise<void>;

  /**
   * A route handler that does `runDueWork` for `Authorization: Bearer $CRON_SECRET`. Anything else gets 401, and so
   * does everything while that setting is absent.
   *
   * @example
   * export const GET = nexus.cron;
   */
  cron: (request: Request) => Promise<Response>;

  /**
   * Waits up to 5 seconds for calls in flight, writes any log rows still held, and disconnects. The next use connects
   * again. On a server, call it at shutdown and not after each request.
   *
   * @example
   * process.once('SIGTERM', () => server.close(nexus.close));
   */
  close: () => Promise<void>;
}
