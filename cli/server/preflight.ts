import type pg from 'pg';
import { isNotMigrated } from '../../lib/platform/base/errors';
import { withClient } from '../../lib/platform/db/client';
import { defaultInstance } from '../../lib/entries/default-instance';
import { ConfigError, isConfigError, readSettings } from '../../lib/platform/instance/config';
import { assertSecretsMatch } from '../../lib/manage/keys/reseal';
import { describeFailure, errorCode } from '../failure';
import { listMigrations } from '../migrations/files';
import { listProblems } from '../migrations/grants/difference';
import { findDifferences } from '../migrations/grants/repair';
import { appliedVersions, SUPABASE_HISTORY } from '../migrations/ledger';
import { rehearseRevoking, REVOKING_REMEDY } from '../migrations/rehearse';

const MIGRATE = 'Run "nexus-keys migrate".';

async function countPending(client: pg.Client): Promise<number> {
  const ledger = await appliedVersions(client);
  const pending = listMigrations({ example: false }).filter(({ version }) => !ledger.has(version));
  if (pending.length === 0) return 0;
  // A migration of the user's own that the Supabase CLI applied may lack the closing insert.
  const history = await appliedVersions(client, SUPABASE_HISTORY);
  return pending.filter(({ version }) => !history.has(version)).length;
}

async function assertFit(client: pg.Client): Promise<void> {
  const pending = await countPending(client).catch((error: unknown) => {
    if (errorCode(error) !== '42501') throw error;
    throw new ConfigError(`The database cannot be used: ${describeFailure(error)}. ${REVOKING_REMEDY}`);
  });
  if (pending > 0) throw new ConfigError(`The database lacks ${pending} of the migrations. ${MIGRATE}`);

  const differences = await findDifferences(client);
  const lacking = differences.filter(({ breaksApp }) => breaksApp);
  if (lacking.length > 0) {
    throw new ConfigError(
      `The database cannot be trusted to revoke keys: ${listProblems(lacking)}. ${MIGRATE}`,
    );
  }
  const failure = await rehearseRevoking(client);
  if (failure) throw new ConfigError(`The database cannot revoke keys: ${failure}. ${REVOKING_REMEDY}`);
  if (differences.length > 0) {
    console.error(`warning: The database's grants are wrong, as "nexus-keys doctor" lists. ${MIGRATE}`);
  }
}

/**
 * A wrong secret stops the start, and so does a database that would admit keys and could not revoke them.
 * An absent database does not: routes answer 503 until it is there.
 */
export async function checkDatabase(): Promise<void> {
  try {
    // First, because it gives up soonest on a database that is silent.
    const failure = await assertSecretsMatch(defaultInstance).catch((error: unknown) => {
      if (isConfigError(error) || (errorCode(error) === 'UNAVAILABLE' && !isNotMigrated(error))) throw error;
      return describeFailure(error);
    });
    await withClient(readSettings(['DATABASE_URL']).DATABASE_URL, assertFit);
    if (failure) console.error(`warning: ${failure}`);
  } catch (error) {
    if (isConfigError(error)) throw error;
    console.error(`warning: ${describeFailure(error)}`);
  }
}
