import { withClient } from '../../lib/platform/db/client';
import { defaultInstance } from '../../lib/entries/default-instance';
import { assertSecretsMatch } from '../../lib/manage/keys/reseal';
import { describeFailure } from '../failure';
import { listMigrations } from '../migrations/files';
import { listProblems } from '../migrations/grants/difference';
import { findDifferences } from '../migrations/grants/repair';
import { appliedVersions, newerVersions } from '../migrations/ledger';
import { rehearseRevoking, REVOKING_REMEDY } from '../migrations/rehearse';
import { unrecordedVersions } from '../migrations/schema-copy';
import type { Check } from './check';
import { databaseUrl } from './connections';

const migrateUnlessSaid = (error: unknown) =>
  describeFailure(error).includes('nexus-keys migrate') ? '' : 'Run "nexus-keys migrate".';

export const schemaChecks: Check[] = [
  {
    name: 'Migrations',
    needs: ['Database'],
    run: () =>
      withClient(databaseUrl(), async (client) => {
        if ((await unrecordedVersions(client)).length > 0) {
          throw new Error('This is a copy of the schema without its rows');
        }
        const applied = await appliedVersions(client);
        const pending = listMigrations({ example: false }).filter(({ version }) => !applied.has(version));
        if (pending.length > 0) throw new Error(`${pending.length} not applied`);
        return 'Up to date';
      }),
    remedy: migrateUnlessSaid,
  },
  {
    name: 'Grants',
    needs: ['Migrations'],
    run: () =>
      withClient(databaseUrl(), async (client) => {
        const differences = await findDifferences(client);
        if (differences.length > 0) throw new Error(listProblems(differences));
        const newer = await newerVersions(client);
        if (newer.length === 0) return 'As declared';
        return {
          warning: `Not checked, since a newer release applied ${newer.join(', ')}. Run that release's doctor.`,
        };
      }),
    remedy: (error) =>
      /(schema|table|function) \S+ does not exist/.test(describeFailure(error))
        ? 'Restore what does not exist from a backup, then run "nexus-keys migrate".'
        : migrateUnlessSaid(error),
  },
  {
    name: 'Revoking',
    needs: ['Grants'],
    async run() {
      const failure = await withClient(databaseUrl(), rehearseRevoking);
      if (failure) throw new Error(`No key can be revoked: ${failure}`);
      return 'Works, in a trial that was rolled back';
    },
    remedy: REVOKING_REMEDY,
  },
  {
    name: 'Secret',
    needs: ['Settings', 'Migrations'],
    run: () => assertSecretsMatch(defaultInstance).then(() => 'Matches the stored keys'),
    remedy: 'Otherwise restore the secret from your backup.',
  },
];
