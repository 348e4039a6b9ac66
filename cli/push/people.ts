import type pg from 'pg';
import type { AppConfig } from '../../lib/api/config/check';
import { scopesOf } from '../../lib/api/config/table-entry';
import { membershipsOf } from '../../lib/api/people/members';
import { People } from '../../lib/api/people/people';
import { plan } from '../../lib/api/tables/sql';
import { rolesIn } from '../../lib/manage/scopes/catalogue';
import { expand } from '../../lib/platform/base/roles';
import { rowsOn } from '../../lib/platform/db/client';
import { blaming } from './change';

const KEYS_SHOWN = 20;

async function checkMembers(client: pg.Client, config: AppConfig): Promise<void> {
  const members = await new People(rowsOn(client), config).members();
  if (!members) return;
  const { text, values } = plan((bind) => `select ${members.label} ${membershipsOf(members, '', '', bind)}`);
  await client.query(text, values);
  const { rows } = await client.query<{ binds: boolean }>('select row_security_active($1::oid) as binds', [
    members.oid,
  ]);
  if (rows[0]?.binds)
    throw new Error(
      `Row-level security hides rows of ${members.sql} from the role of DATABASE_URL, which must see every member.`,
    );
}

async function checkTokenHook(client: pg.Client, hook: string): Promise<void> {
  const { rows } = await client.query<{ runs: boolean | null }>(
    `select has_function_privilege(to_regprocedure($1 || '(jsonb)'), 'execute') as runs`,
    [hook],
  );
  if (rows[0]?.runs === null) throw new Error(`There is no function ${hook}(jsonb).`);
  if (!rows[0]?.runs)
    throw new Error(`The role of DATABASE_URL may not run ${hook}. Grant it execute on that function.`);
}

/** Throws unless the file's `members` and `token_hook` fit the database. */
export async function checkPeople(client: pg.Client, config: AppConfig, file: string): Promise<void> {
  const { tokenHook } = config;
  await blaming(`${file}: members`, () => checkMembers(client, config));
  if (tokenHook) await blaming(`${file}: token_hook`, () => checkTokenHook(client, tokenHook));
}

// Whole rows, so that it also works before the migrations that a dry run has yet to apply.
const KEYS_OF_NOBODY = `
  select k.id, k.name, k.scopes, o.label from public.eco_api_keys k join public.eco_identities o using (eco_id)
  where o.type <> 'user' and k.status <> 'revoked' and coalesce(k.expires_at > now(), true)
    and to_jsonb(k) ->> 'acting_user' is null order by o.label, k.id`;

async function keysOfNobody(client: pg.Client, { tables, scopes }: AppConfig): Promise<string[]> {
  const needed = tables.filter(({ as }) => as === 'user').map((table) => scopesOf(table).read);
  const migrated = await client.query(`select where to_regclass('public.eco_api_keys') is not null`);
  if (needed.length === 0 || migrated.rowCount === 0) return [];
  const { rows } = await client.query<{ id: string; name: string; scopes: string[]; label: string }>(
    KEYS_OF_NOBODY,
  );
  const roles = rolesIn(scopes);
  const refused = rows.filter((key) => expand(key.scopes, roles).some((scope) => needed.includes(scope)));
  if (refused.length === 0) return [];
  const lines = refused
    .slice(0, KEYS_SHOWN)
    .map(({ id, name, label }) => `  ${id} ${JSON.stringify(name)} of ${JSON.stringify(label)}`);
  if (refused.length > KEYS_SHOWN)
    lines.push(
      `  and ${refused.length - KEYS_SHOWN} more, whose acting_user is null in "nexus-keys keys list --json"`,
    );
  return [
    "These keys have no acting user, so tables with as: 'user' refuse them. A member mends one by rotating it, and so " +
      `does "nexus-keys keys rotate ID --acting-user EMAIL".\n${lines.join('\n')}`,
  ];
}

export async function peopleWarnings(client: pg.Client, config: AppConfig): Promise<string[]> {
  const warnings = await keysOfNobody(client, config);
  if (!config.members && config.tables.some(({ as, tenant }) => as === 'user' && tenant !== undefined))
    warnings.push(
      "The file has no members, so only the app's own policies stop the key of a user who has left its tenant.",
    );
  return warnings;
}
