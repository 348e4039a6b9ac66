import type pg from 'pg';
import { describeFailure } from '../../failure';
import { newerVersions, underLedgerLock } from '../ledger';
import { type Difference, listProblems } from './difference';
import { objectDifferences } from './objects';
import { roleDifferences } from './roles';

/** A newer release's migrations grant what this one has not heard of, so then only a lack of roles is judged. */
export async function findDifferences(client: pg.Client): Promise<Difference[]> {
  const roles = await roleDifferences(client);
  if ((await newerVersions(client)).length > 0) return roles.filter(({ breaksApp }) => breaksApp);
  return [...roles, ...(await objectDifferences(client))];
}

async function mend(client: pg.Client, differences: Difference[]): Promise<void> {
  for (const statement of new Set(differences.flatMap(({ repair }) => repair ?? []))) {
    await client.query(statement).catch((cause: unknown) => {
      const remedy = `Run this as a role that may, then migrate again: ${statement}`;
      throw new Error(`No grant was repaired: ${describeFailure(cause)}. ${remedy}`, { cause });
    });
  }
}

/** Makes the roles that migrations grant to, and gives them their memberships. Returns what was wrong. */
export function repairRoles(client: pg.Client): Promise<Difference[]> {
  return underLedgerLock(client, async () => {
    const lacking = async () => (await roleDifferences(client)).filter(({ breaksApp }) => breaksApp);
    const found = await lacking();
    await mend(client, found);
    // A role that was only now created has no memberships yet.
    await mend(client, await lacking());
    return found;
  });
}

/** Makes the grants what is declared, wholly or not at all. Returns what was wrong. */
export function repairGrants(client: pg.Client): Promise<Difference[]> {
  return underLedgerLock(client, async () => {
    const found = await findDifferences(client);
    if (found.length === 0) return found;
    await mend(client, found);
    // Postgres only warns when a role revokes what it did not grant.
    const left = await findDifferences(client);
    if (left.length === 0) return found;
    throw new Error(
      `No grant was repaired, because these would remain: ${listProblems(left)}. ` +
        'Restore what does not exist from a backup, and migrate as the role that owns these objects.',
    );
  });
}
