import { createHash, randomBytes } from 'node:crypto';
import { expect, onTestFinished, test } from 'vitest';
import { createKey, runCli, signUp, sql, startDatabase, startInstance, verdictOf } from '../support';

test('someone who can write to the tables cannot plant a key, move one, or point an owner at another user', async () => {
  const [victim, thief] = [await signUp(), await signUp()];
  const [target, moved, kept] = [await createKey(victim), await createKey(thief), await createKey(thief)];

  // Seen once as they should be, so that a remembered seal cannot vouch for them afterwards.
  for (const key of [target, moved, kept]) expect(await verdictOf(key)).toBe('VALID');

  const planted = { key: `eco_api_${randomBytes(11).toString('hex')}.${'p'.repeat(22)}` };
  await sql(
    `insert into eco_api_keys (id, eco_id, key_hash, seal, name) select $1, eco_id, $2, seal, 'Planted' from eco_api_keys where id = $3`,
    [planted.key.split('.')[0], createHash('sha256').update(planted.key).digest('hex'), target.id],
  );
  await sql('update eco_api_keys set eco_id = $2 where id = $1', [moved.id, target.owner.id]);
  await sql('update eco_identities set user_id = $2 where eco_id = $1', [kept.owner.id, (await signUp()).id]);
  expect(await Promise.all([planted, moved, kept, target].map((key) => verdictOf(key)))).toEqual([
    ...Array(3).fill('INVALID_KEY'),
    'VALID',
  ]);
});

test('the secret can be replaced while every key keeps working, and a wrong one says so', async () => {
  const database = await startDatabase();
  onTestFinished(database.stop);
  const [older, newer] = [database.env.API_KEY_ENCRYPTION_KEY, randomBytes(32).toString('base64')];
  const using = (...secrets) => ({ ...database.env, API_KEY_ENCRYPTION_KEY: secrets.join(), PORT: '0' });
  const start = async (env) => {
    const instance = await startInstance(env);
    onTestFinished(instance.stop);
    return instance.url;
  };
  const [before, during] = await Promise.all([start(using(older)), start(using(newer, older))]);
  const early = await signUp({ env: database.env, url: before });
  const [first, tampered] = [await createKey(early), await createKey(early)];
  const second = await createKey(await signUp({ env: database.env, url: during }));
  expect([await verdictOf(first, during), await verdictOf(second, during)]).toEqual(['VALID', 'VALID']);
  // An instance that lacks a secret is at fault itself, and must not call the key invalid.
  expect(await verdictOf(second, before)).toBe('UNAVAILABLE');

  expect(await runCli(['start'], using(newer))).toMatchObject({
    code: 1,
    stderr: expect.stringMatching(/^error: API_KEY_ENCRYPTION_KEY is not the secret.*reseal/),
  });

  await database.sql('update eco_api_keys set eco_id = $2 where id = $1', [tampered.id, second.owner.id]);
  expect(await runCli(['reseal'], using(newer, older))).toMatchObject({
    code: 1,
    stdout: 'Keys resealed: 1.\n',
    stderr: expect.stringContaining(tampered.id),
  });
  expect(await verdictOf(tampered, during)).toBe('INVALID_KEY');
  await runCli(['keys', 'revoke', tampered.id], using(newer, older));
  expect((await runCli(['reseal'], using(newer, older))).code).toBe(0);

  const after = await start(using(newer));
  expect([await verdictOf(first, after), await verdictOf(second, after)]).toEqual(['VALID', 'VALID']);
});
