import type { DeclaredTable } from '../config/check';
import { forbidden } from '../../platform/base/errors';
import type { VerifiedKey } from '../../platform/base/verdicts';

export type Action = 'list' | 'get' | 'create' | 'update' | 'delete';

export const actionsOn = ({ write, delete: deletes }: DeclaredTable): Action[] => [
  'list',
  'get',
  ...(write ? (['create'] as const) : []),
  ...(write?.length ? (['update'] as const) : []),
  ...(deletes ? (['delete'] as const) : []),
];

/** What a route or a tool asks of a key, and charges. */
export const rulesOf = ({ name, cost, spend }: DeclaredTable, action: Action) => ({
  scopes: [`${name}.${action === 'list' || action === 'get' ? 'read' : 'write'}`],
  cost,
  spend: action === 'create' ? spend : undefined,
});

export const ownerTypeOf = ({ user }: DeclaredTable) => (user === undefined ? 'tenant' : 'user');

/** Why a key has no rows in a table, whatever its scopes. Postgres would only give it an empty list. */
export function misfit(entry: DeclaredTable, { owner, test_mode }: VerifiedKey) {
  const type = ownerTypeOf(entry);
  if (owner.type !== type) return forbidden(`Only ${type} keys reach ${entry.name}`, 'WRONG_OWNER');
  return test_mode && !entry.test ? forbidden(`Only live keys reach ${entry.name}`, 'WRONG_MODE') : undefined;
}
