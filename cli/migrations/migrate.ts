import { withClient } from '../../lib/platform/db/client';
import { applyMigrations } from './apply';
import { EXAMPLE_VERSIONS, listMigrations } from './files';
import type { Difference } from './grants/difference';
import { repairGrants, repairRoles } from './grants/repair';
import { appliedVersions, newerVersions } from './ledger';
import { completeSchemaCopy } from './schema-copy';

/** Brings an empty, older, restored or schema-only database to what this release needs. */
export async function migrate(databaseUrl: string, example: boolean, report: (line: string) => void) {
  const reportRepairs = (mended: Difference[]) =>
    mended.forEach(({ problem }) => report(`Repaired: ${problem}`));

  const applied = await withClient(databaseUrl, async (client) => {
    if (await completeSchemaCopy(client)) report('Completed a copy of the schema that had no rows.');
    const versions = await appliedVersions(client);
    if (versions.size > 0) reportRepairs(await repairRoles(client));
    return versions;
  });

  // An example that is there is kept up to date.
  const migrations = listMigrations({ example: example || EXAMPLE_VERSIONS.some((one) => applied.has(one)) });
  await applyMigrations(databaseUrl, migrations, (name) => report(`Applied ${name}`));

  await withClient(databaseUrl, async (client) => {
    reportRepairs(await repairGrants(client));
    const newer = await newerVersions(client);
    if (newer.length > 0) report(`Left the grants to the newer release that applied ${newer.join(', ')}.`);
  });
}
