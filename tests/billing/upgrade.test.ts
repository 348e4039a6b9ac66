import { execFileSync } from 'node:child_process';
import { createRequire } from 'node:module';
import path from 'node:path';
import { createNexusKeys } from '@nexus/auth';
import { build } from 'esbuild';
import { expect, onTestFinished, test } from 'vitest';
import { applyMigrations } from '../../cli/migrations/apply';
import { listMigrations } from '../../cli/migrations/files';
import { inParallel, tempDir } from '../support';
import { openDump, readDump } from '../support/dumps';
import { createCustomer, limit } from '../support/plans';

async function loadRelease() {
  const folder = tempDir();
  const outfile = path.join(folder, 'release.cjs');
  execFileSync('tar', ['-xzf', 'tests/fixtures/release-4e9d96f.tar.gz', '-C', folder]);
  const entryPoints = [path.join(folder, 'lib/entries/index.ts')];
  await build({
    entryPoints,
    nodePaths: [path.resolve('node_modules')],
    bundle: true,
    platform: 'node',
    logLevel: 'error',
    outfile,
  });
  return createRequire(import.meta.url)(outfile);
}

test('4e9d96f spends credits and settles while its database is migrated, and nothing is lost', async () => {
  const dump = readDump('dump-20261220002500.json');
  const [release, database] = await Promise.all([
    loadRelease(),
    openDump({ ...dump, version: '20261220002500' }),
  ]);
  const options = { databaseUrl: database.env.DATABASE_URL, apiKeyEncryptionKey: dump.encryptionKey };
  const [old, today] = [release.createNexusKeys(options), createNexusKeys(options)];
  onTestFinished(() => Promise.all([old.close(), today.close()]));
  const { owner, newKey, topUp, read } = await createCustomer(old, [
    limit(1e6, 'minute'),
    limit(10, 'month', 'tokens'),
  ]);
  await topUp('tokens', 1e6);
  const { key } = await newKey();

  let used = 0;
  const reserve = (on) => on.verifyKey(key, { spend: { tokens: 5 } });
  async function settle(on, verdict) {
    await on.settle(verdict, { tokens: 2 });
    used += 2;
  }
  await inParallel(20, async () => settle(old, await reserve(old)));
  const fromBefore = await reserve(old);
  let migrating = true;
  const traffic = inParallel(4, async () => {
    while (migrating) await settle(old, await reserve(old));
  });
  const migrated = applyMigrations(options.databaseUrl, listMigrations());
  await Promise.all([traffic, migrated.finally(() => (migrating = false))]);
  await settle(today, fromBefore);
  await inParallel(20, async (nth) => settle(nth % 2 ? old : today, await reserve(nth % 2 ? today : old)));
  await topUp('tokens', 1);

  const { limits, credits, credit_grants } = await today.admin.owners.get({ owner });
  const balance = 1e6 + 1 - (used - limits[1].used);
  const { entries } = await today.admin.owners.credits({ owner });
  expect({
    usage: (await today.admin.owners.usage({ owner, meter: 'tokens', mode: 'live' })).total,
    budgeted: (await today.admin.owners.setBudgets({ owner, budgets: [limit(1e9, 'month', 'tokens')] }))
      .budgets[0].used,
    balances: [
      credits.tokens,
      (await read()).credits.tokens,
      entries.reduce((sum, { amount }) => sum + amount, 0),
    ],
    granted: credit_grants.reduce((sum, { remaining }) => sum + remaining, 0),
    expiries: new Set(credit_grants.map(({ expires_at }) => expires_at)),
  }).toEqual({
    usage: used,
    budgeted: used,
    balances: [balance, balance, balance],
    granted: balance,
    expiries: new Set([null]),
  });
});
