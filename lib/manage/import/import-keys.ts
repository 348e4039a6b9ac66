import type { ClientBase } from 'pg';
import { dbOn } from '../../platform/db/client';
import { lockName } from '../../platform/db/database';
import type { Instance } from '../../platform/instance/instance';
import { lockScopeCatalogue, readScopeCatalogue } from '../scopes/catalogue';
import type { Problem } from './columns';
import type { ImportFile } from './file';
import { type ImportRow, readRows, type RowOptions } from './rows';
import { checkStaged, createStaging, findHashLikeKeys, type HashLikeKeys, stage } from './staging';
import { type Plan, planImport, storeImport } from './store';

const BATCH = 2000;
/** Reading takes about this share of the time, and storing the rest. */
const READING = 0.3;

export interface ImportOptions extends RowOptions {
  dryRun?: boolean | undefined;
  onProblem(problem: Problem): void;
  /** Told of values of `key` that look like hashes. Returns whether to go on. */
  onHashLikeKeys(found: HashLikeKeys): boolean;
  /** Told of each step forward, as a share of the whole. */
  onProgress(share: number): void;
}

async function stageFile(client: ClientBase, file: ImportFile, options: ImportOptions): Promise<void> {
  const db = dbOn(client);
  await lockScopeCatalogue(db, 'to grant');
  const catalogue = await readScopeCatalogue(db);
  await createStaging(client);
  const rows: ImportRow[] = [];
  const problems: Problem[] = [];
  const scopes = catalogue.map((scope) => scope.name);
  const onBytes = (bytes: number) => options.onProgress((READING * bytes) / file.size);
  for await (const read of readRows(file, scopes, options, onBytes)) {
    if (read.row) rows.push(read.row);
    for (const problem of read.problems) problems.push(problem);
    if (rows.length + problems.length >= BATCH) await stage(client, rows.splice(0), problems.splice(0));
  }
  await stage(client, rows, problems);
}

/** Imports a file in one transaction: all of it, or, if it has any problem, none. `client` must have no timeout. */
export async function importKeys(
  instance: Instance,
  client: ClientBase,
  file: ImportFile,
  options: ImportOptions,
): Promise<Plan | { problems: number } | 'stopped'> {
  await client.query(
    `begin isolation level read committed; set local statement_timeout = 0; set local jit = off; set local work_mem = '64MB'`,
  );
  let ending = 'rollback';
  try {
    // Or two imports of one file would each find its keys to be new.
    await lockName(dbOn(client), 'import');
    await stageFile(client, file, options);
    const problems = await checkStaged(client, (problem) => options.onProblem(problem));
    const hashLike = await findHashLikeKeys(client);
    const goOn = !hashLike || options.onHashLikeKeys(hashLike);
    if (problems > 0) return { problems };
    if (!goOn) return 'stopped';
    const plan = await planImport(client);
    if (options.dryRun) return plan;
    await storeImport(instance, client, (count) =>
      options.onProgress(((1 - READING) * count) / plan.imported),
    );
    ending = 'commit';
    return plan;
  } finally {
    await client.query(ending);
  }
}
