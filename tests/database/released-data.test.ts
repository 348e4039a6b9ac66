import { readdirSync } from 'node:fs';
import { expect, onTestFinished, test } from 'vitest';
import { Instance } from '../../lib/platform/instance/instance';
import { decryptSecret } from '../../lib/manage/webhooks/signing-secret';
import { runCli, startInstance, verdictOf } from '../support';
import { openDump, readDump } from '../support/dumps';

const dumps = readdirSync('tests/fixtures').filter((name) => /^dump-\d+\.json$/.test(name));
const apiKeyEncryptionKey = dumps.map((name) => readDump(name).encryptionKey).join();

test('there is a dump to open', () => expect(dumps).not.toEqual([]));

test.each(dumps)('%s opens whole under every later migration, and its keys still verify', async (name) => {
  const { version, keys, webhook, tables } = readDump(name);
  const database = await openDump({ version, tables });
  const env = { ...database.env, API_KEY_ENCRYPTION_KEY: apiKeyEncryptionKey };
  expect((await runCli(['migrate'], env)).code).toBe(0);

  for (const [table, rows] of Object.entries(tables)) {
    const lost = await database.sql(
      `select old from jsonb_array_elements($1) old where not exists (select from ${table} t where to_jsonb(t) @> old)`,
      [JSON.stringify(rows)],
    );
    expect(lost, table).toEqual([]);
  }
  expect(
    decryptSecret(
      new Instance({ apiKeyEncryptionKey }),
      (await database.sql('select * from eco_webhook_endpoints'))[0],
    ),
  ).toBe(webhook.secret);

  const instance = await startInstance(env);
  onTestFinished(instance.stop);
  for (const key of keys) expect(await verdictOf(key, instance.url), key.name).toBe(key.verdict);
});
