import { defaultInstance } from './default-instance';
import { nexusKeysOn } from './nexus-keys';

// One by one, since a destructured export has no comment in the package's types.
const nexus = nexusKeysOn(defaultInstance);

/**
 * Guards a route handler, which then runs only for a valid key that holds every one of `scopes` and is within its
 * limits. Every other request gets its 4xx, or 503 if Postgres is away. By default a request costs 1, and keys of any
 * owner and either mode pass. A wrong option throws a `TypeError`.
 *
 * A scope does not say whose data a key may have, so narrow each query to `key.owner`. This export knows only the
 * environment. In an app with a config, use `nexus.requireScopes`.
 *
 * @example
 * export const GET = requireScopes(['read'])(async (request, key) => Response.json(await reportsOf(key.owner)));
 */
export const requireScopes = nexus.requireScopes;

/**
 * Guards a streamable HTTP MCP server. Each message is verified and logged. A wrong option throws a `TypeError`.
 *
 * Without `tools`, any valid key can call every tool. In an app with a config, use `nexus.guardMcp`.
 *
 * @example
 * export const POST = guardMcp({ tools: { search: { scopes: ['read'] } } })((request, options) =>
 *   transport.handleRequest(request, options),
 * );
 */
export const guardMcp = nexus.guardMcp;

/**
 * Verifies, counts and logs the key in a request, Web's or Node's, or a key by itself. By default no scope is needed.
 * An outage is thrown, as a `NexusError` with status 503.
 *
 * A refusal is returned and not thrown, so always check `valid`. In an app with a config, use `nexus.verifyKey`.
 *
 * @example
 * const verdict = await verifyKey(request, { scopes: ['read'] });
 * if (!verdict.valid) return new Response(verdict.error, { status: verdict.status, headers: verdict.headers });
 */
export const verifyKey = nexus.verifyKey;

/**
 * Runs `work` in one transaction with the key's claims, so that row-level security applies to it. `db` is a Kysely
 * transaction. Whatever `work` throws rolls it back, and is thrown again.
 *
 * The role is `API_KEY_ROLE`. Under its default, `authenticated`, a key reaches all that any signed-in user does. In
 * an app with a config, use `nexus.withKeyOwner`, whose default is a role of keys' own.
 *
 * @example
 * const rows = await withKeyOwner(key, (db) => db.selectFrom('projects').select(['id', 'name']).execute());
 */
export const withKeyOwner = nexus.withKeyOwner;

/**
 * A token that makes supabase-js act as the key, in the role `API_KEY_ROLE`. It throws unless `SUPABASE_SIGNING_KEY`
 * or `SUPABASE_JWT_SECRET` is set.
 *
 * The token lasts 60 seconds and cannot be revoked, so keep it on the server. In an app with a config, use
 * `nexus.accessTokenFor`.
 *
 * @example
 * const supabase = createClient(url, publishableKey, { accessToken: () => accessTokenFor(key) });
 */
export const accessTokenFor = nexus.accessTokenFor;

/**
 * Replaces a request's `spend` with the true amounts, within 24 hours and from any instance. If this throws, the
 * reservation stands. Only the first call counts, so settle once, with the total.
 *
 * @example
 * await settle(key, { tokens: answer.tokens });
 */
export const settle = nexus.settle;

/**
 * Waits up to 5 seconds for calls to these exports, writes any log rows still held, and disconnects. The next use
 * connects again. It does not close an instance that `createNexusKeys` made, which has its own `close`.
 *
 * @example
 * afterAll(closeConnections);
 */
export const closeConnections = nexus.close;
