import { withClient } from '../../lib/platform/db/client';
import type { KeyRole } from '../../lib/platform/instance/config';
import { type Granted, type Policy, readGranted } from './granted';
import { asks } from './conditions';

/** Something that a key can reach. A check counts only if it guards all that the key may do there. */
export interface Reach {
  kind: Granted['kind'];
  name: string;
  privileges: string[];
  owner_checked: boolean;
  scopes_checked: boolean;
  mode_checked: boolean;
}

const OWNER = /eco_key\.(tenant_id|tenant_as|user_id|owner_id)\(|->> 'owner_id'/;
const OWNER_OR_USER = new RegExp(`${OWNER.source}|auth\\.uid\\(`);
const SCOPES = /eco_key\.has_scope\(|-> 'scopes'/;
const MODE = /eco_key\.mode\(|->>? '(test_)?mode'/;

/** For each clause that judges an action, the conditions of which one must hold, and those that all must. */
function gatesOf(policies: Policy[], action: string) {
  const clauses = (['using', 'check'] as const).filter((clause) =>
    clause === 'using' ? action !== 'insert' : action === 'insert' || action === 'update',
  );
  const applying = policies.filter((policy) => policy.action === action || policy.action === 'all');
  return clauses.map((clause) => {
    const conditions = (permissive: boolean) =>
      applying.filter((policy) => policy.permissive === permissive).flatMap((policy) => policy[clause] ?? []);
    return { any: conditions(true).filter((condition) => condition !== 'false'), all: conditions(false) };
  });
}

/** The privileges that its policies do not shut altogether. Row-level security has no say in TRUNCATE. */
const usable = ({ privileges, policies }: Granted) =>
  privileges.filter(
    (action) =>
      !policies ||
      action === 'truncate' ||
      gatesOf(policies, action).every(({ any, all }) => any.length > 0 && !all.includes('false')),
  );

function isChecked(object: Granted, question: RegExp, others: Granted[]): boolean {
  const { policies, source, reads } = object;
  if (reads) {
    const sources = others.filter((other) => reads.includes(other.name) && usable(other).length > 0);
    return sources.every((other) => isChecked(other, question, others));
  }
  if (!policies) return question.test(source ?? '');
  const asksIt = (condition: string) => asks(condition, question);
  return usable(object).every(
    (action) =>
      action !== 'truncate' &&
      gatesOf(policies, action).every(({ any, all }) => all.some(asksIt) || any.every(asksIt)),
  );
}

/** What of the app's a key can reach as `role`. */
export async function readReach(databaseUrl: string, role: KeyRole): Promise<Reach[]> {
  const granted = await withClient(databaseUrl, (client) => readGranted(client, role));
  return granted
    .map((object) => ({
      kind: object.kind,
      name: object.name,
      privileges: usable(object),
      owner_checked: isChecked(object, role === 'authenticated' ? OWNER_OR_USER : OWNER, granted),
      scopes_checked: isChecked(object, SCOPES, granted),
      mode_checked: isChecked(object, MODE, granted),
    }))
    .filter(({ privileges }) => privileges.length > 0);
}
