import { rootCertificates } from 'node:tls';
import pg from 'pg';
import { expect, test } from 'vitest';
import { judgeDatabaseTls, judgeRedisTls } from '../../cli/doctor/connections';
import { explainDatabaseFailure } from '../../lib/platform/base/connection-advice';
import { driverOptions } from '../../lib/platform/db/address';

// Nothing here connects. The failures are those that loopback cannot give, as Node and Supavisor word them.
const failure = (code, fields = {}) => Object.assign(new Error(code), { code }, fields);
const supavisor = (message) => failure('XX000', { message });
const noRoute = failure('ENETUNREACH', { address: '2001:db8::1' });

test.each([
  [failure('ENOTFOUND', { hostname: 'db.example' }), 'host name is unknown'],
  [failure('ENOTFOUND', { hostname: 'db.project.supabase.co' }), "only IPv6.*pooler's address"],
  [noRoute, "only IPv6.*pooler's address"],
  [new AggregateError([noRoute, failure('ECONNREFUSED', { address: '192.0.2.1' })]), 'Nothing listens'],
  [failure('ETIMEDOUT'), 'firewall'],
  [supavisor('Max client connections reached'), 'Every connection is taken'],
  [supavisor('(EMAXCONNSESSION) max clients reached in session mode'), 'Every connection is taken'],
  [supavisor('Unable to check out connection from the pool due to timeout'), 'Every connection is taken'],
  [supavisor('Tenant or user not found'), 'postgres.PROJECT'],
  [supavisor('SSL connection is required'), 'requires TLS'],
  [supavisor('Address not in tenant allow_list: {192, 0, 2, 1}'), 'network restrictions'],
  [supavisor('Something new'), '^Something new$'],
])('%s gets the remedy /%s/', (error, remedy) => {
  expect(explainDatabaseFailure(error)).toMatch(new RegExp(remedy));
});

test.each([
  ['db.example/postgres', undefined, 'no TLS to db.example'],
  ['127.0.0.1.example/postgres', undefined, 'no TLS'],
  ['localhost/postgres?host=db.example', undefined, 'no TLS'],
  ['db.example/postgres?sslmode=disable', rootCertificates[0], 'no TLS'],
  ['db.example/postgres?sslmode=no-verify', undefined, 'not verified'],
  ['db.example/postgres?sslmode=require&uselibpqcompat=true', undefined, 'not verified'],
  ['db.example/postgres?sslmode=require', undefined, undefined],
  ['db.example/postgres', rootCertificates[0], undefined],
  ['db.example/postgres?sslmode=no-verify', rootCertificates[0], undefined],
  ['localhost/postgres', undefined, undefined],
  ['[::1]/postgres', undefined, undefined],
])('doctor warns of %s only if it is remote and unprotected (%#)', (rest, ca, warning) => {
  const client = new pg.Client(driverOptions({ url: `postgres://user@${rest}`, ca }));
  expect(judgeDatabaseTls(client, 'Well')).toEqual(
    warning ? { warning: expect.stringContaining(warning) } : 'Well',
  );
});

test('doctor warns of a remote Redis without TLS', () => {
  const urls = ['redis://cache.example', 'rediss://cache.example', 'redis://[::1]'];
  expect(urls.map((url) => judgeRedisTls(url, 'Well'))).toEqual([
    { warning: expect.stringContaining('no TLS') },
    'Well',
    'Well',
  ]);
});
