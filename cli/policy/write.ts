import { z } from 'zod';
import { scopeNameField } from '../../lib/scopes/catalogue';
import type { TenantColumn } from './inspect';

export const policyScopes = z.object({ read: scopeNameField, write: scopeNameField.optional() });
type Scopes = z.output<typeof policyScopes>;

const CLAUSES = { select: 'using', insert: 'with check', update: 'using', delete: 'using' };

const actionsOf = ({ write }: Scopes) =>
  write ? (['select', 'insert', 'update', 'delete'] as const) : (['select'] as const);

/** Each call is a subquery, so that it runs once and the column's index can be used. */
export function writePolicies({ table, column, type }: TenantColumn, scopes: Scopes): string {
  const tenant = `(select eco_key.tenant_id()${type === 'text' ? '' : `::${type}`})`;
  const policies = actionsOf(scopes).map((action) => {
    const scope = action === 'select' ? scopes.read : scopes.write;
    // With no WITH CHECK of its own, an update's new row must pass USING too, so it cannot move to another tenant.
    return [
      `create policy "A tenant's keys can ${action === 'select' ? 'read' : action} its rows" on ${table}`,
      `  for ${action} to authenticated`,
      `  ${CLAUSES[action]} (${column} = ${tenant} and (select eco_key.has_scope('${scope}')));`,
    ].join('\n');
  });
  return policies.join('\n\n');
}

/** What would keep the policies from doing what they seem to. */
export function warningsFor(target: TenantColumn, scopes: Scopes): string[] {
  const { table, column, catalogue } = target;
  const ungranted = actionsOf(scopes).filter((action) => !target.privileges.includes(action));
  const unknown = Object.values(scopes).filter((scope) => catalogue && !catalogue.includes(scope));
  return [
    !catalogue && 'These policies need the eco_key functions. Run "nexus-keys migrate" first.',
    !target.secured &&
      `Row-level security is off, so every key reaches every row. Add: alter table ${table} enable row level security;`,
    ...target.openPolicies.map(
      (name) => `The policy ${name} may let in every key, whatever its tenant and scopes.`,
    ),
    ungranted.length > 0 &&
      `Keys lack privileges. Add: grant ${ungranted.join(', ')} on ${table} to authenticated;`,
    !target.indexed && `No index starts with ${column}. Add: create index on ${table} (${column});`,
    ...unknown.map(
      (scope) => `The scope ${scope} is not in the catalogue. Run "nexus-keys scopes add ${scope}".`,
    ),
  ].filter((warning) => typeof warning === 'string');
}
