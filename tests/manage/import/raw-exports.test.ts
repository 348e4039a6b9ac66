import { randomUUID } from 'node:crypto';
import { expect, test } from 'vitest';
import { ok, runCli, signUp, sql, waitFor } from '../../support';
import { hex, importing, keysOf, save, sha256, verdicts } from '../../support/importing';
import { cliInTerminal } from '../../support/terminal';

test('a raw export is imported through --map', async () => {
  const user = await signUp();
  const keys = [1, 2, 3].map(() => `old_${hex(16)}`);
  const zero = '0000-00-00 00:00:00';
  const csv = `id,label,user_id,key,valid_until,revoked_at
    1,,${user.id},${sha256(keys[0], 'base64url')},${zero},${zero}
    2,Dead,user:${user.id.toUpperCase()},${sha256(keys[1])},NULL,2024-03-01 10:00:00
    3,,${user.email},${sha256(keys[2])},,`;
  const maps = ['label=name,user_id=owner', 'key=key_hash', 'valid_until=expires_at, revoked_at=revoked'];
  await importing(csv, '--ignore-columns', 'id', ...maps.flatMap((pairs) => ['--map', pairs]));
  expect(await verdicts(...keys)).toEqual(['VALID', 'KEY_REVOKED', 'VALID']);
  expect((await keysOf(user)).map((key) => key.name).sort()).toEqual([
    'Dead',
    'Imported key',
    expect.stringMatching(/^Imported key \(\w{8}\)$/),
  ]);
});

test('a missing column is one message, however many rows lack it', async () => {
  const file = save(`owner,key\n${'system,old_0123456789\n'.repeat(2500)}`);
  const { code, stderr } = await runCli(['import', file]);
  expect([code, stderr.trim().split('\n')]).toEqual([1, [expect.stringContaining('has no name column')]]);
});

test('an email names its confirmed account, a tie names both ids, and an organization cannot take a user id', async () => {
  const user = await signUp();
  const addSsoAccount = async (confirmedAt) => {
    const id = randomUUID();
    await sql(
      'insert into auth.users (id, email, is_sso_user, email_confirmed_at) values ($1, $2, true, $3)',
      [id, user.email, confirmedAt],
    );
    return id;
  };
  await sql('update auth.users set email_confirmed_at = null where id = $1', [user.id]);
  const confirmed = await addSsoAccount(new Date());
  const key = `old_${hex(16)}`;
  const [squatter, byId] = [await signUp(), `old_${hex(16)}`];
  await ok(squatter.api('POST', '/api/orgs', { name: confirmed }));
  await importing([
    { name: 'a', owner: user.email, key },
    { name: 'b', owner: confirmed, key: byId },
  ]);
  expect(
    await sql(
      'select user_id from eco_api_keys join eco_identities using (eco_id) where key_hash in ($1, $2)',
      [sha256(key), sha256(byId)],
    ),
  ).toEqual([{ user_id: confirmed }, { user_id: confirmed }]);

  const [rival, nobody] = [await addSsoAccount(new Date()), `user:${randomUUID()}`];
  await ok(squatter.api('POST', '/api/orgs', { name: nobody }));
  const { stderr } = await runCli([
    'import',
    save([user.email, nobody].map((owner) => ({ name: 'b', owner, key: hex(20) }))),
  ]);
  const [tie, unknown] = stderr.split('\n');
  expect(tie.split('Use an id: ')[1].split(' or ').sort()).toEqual([confirmed, rival].sort());
  expect(unknown).toMatch(/^row 2, column owner: .* is no user's email or id/);
});

test('hashes under key get a warning that names key_hash, and other keys get none', async () => {
  const { email } = await signUp();
  const hash = sha256(hex(8), 'base64url');
  const run = (...keys) => runCli(['import', save(keys.map((key) => ({ name: 'a', owner: email, key })))]);
  const warned = await run(`old_${hex(16)}`, hash, hex(32));
  expect(warned).toMatchObject({
    code: 0,
    stderr: expect.stringMatching(/^warning: 2 keys, from row 2 .*key_hash.*\n$/),
  });
  expect(warned.stderr).not.toContain(hash);
  expect(await run(`old_${hex(16)}`)).toMatchObject({ code: 0, stderr: '' });
});

test.each([
  ['Enter', '\r', /Nothing was imported.*key=key_hash/, 'INVALID_KEY'],
  ['yes', 'y', /Keys imported: 1/, 'VALID'],
])('in a terminal, hashes under key wait for an answer: %s', async (_, typed, ending, verdict) => {
  const [user, key] = [await signUp(), hex(32)];
  const file = save(`name,owner,key\na,${user.email},${key}`);
  const terminal = cliInTerminal(`import '${file}'`);
  let screen = '';
  terminal.stdout.on('data', (text) => (screen += text));
  await waitFor(() => /key_hash[^]*the keys themselves/.test(screen), 'the question');
  terminal.stdin.write(typed);
  await waitFor(() => ending.test(screen), 'the outcome');
  expect(await verdicts(key)).toEqual([verdict]);
});
