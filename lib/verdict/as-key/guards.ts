import pg from 'pg';
import { type Instance, instancePart } from '../../platform/instance/instance';

const ownerColumnsLiteral = instancePart('owner columns as SQL', ({ declared }) =>
  pg.escapeLiteral(JSON.stringify(declared?.ownerColumns ?? {})),
);

/**
 * SQL that fails if a key could reach too much of a table, as when the app's own migration has dropped our policies.
 * It checks the tables that its transaction has used, or all of them. There is none for keys that act as
 * `authenticated`, which our policies do not bind.
 */
export function guardCheck(instance: Instance, tables: 'used' | 'all'): string | undefined {
  if (instance.config.API_KEY_ROLE !== 'eco_key_holder') return undefined;
  return `select eco_key.require_all_guarded(${ownerColumnsLiteral(instance)}, ${tables === 'used'})`;
}
