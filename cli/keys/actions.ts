import { invalid } from '../../lib/platform/base/errors';
import { defaultInstance } from '../../lib/entries/default-instance';
import type { ApiKey, IssuedKey } from '../../lib/manage/keys/objects';
import { assertSecretsMatch } from '../../lib/manage/keys/reseal';
import { readLimit } from '../limits';
import { warnOfNewMeters } from '../new-meters';
import { type Flags, type OutputOptions, print, table } from '../output';
import { admin } from '../session';
import { commaSeparated, namedOwner, namedUserId, numeric, type OwnerOptions } from './options';
import { askExpiry, askName, askOwner, askScopes } from './prompts';

export type CreateOptions = OwnerOptions &
  Flags<'name' | 'scopes' | 'expiresInDays' | 'expiresAt' | 'allowedIps' | 'rateLimit' | 'actingUser'> & {
    test?: boolean;
    limit?: string[];
  };
export type ListOptions = OwnerOptions & Flags<'search' | 'limit' | 'cursor'> & { status?: ApiKey['status'] };
export type RotateOptions = Flags<'graceSeconds' | 'actingUser'>;

function printIssued(options: OutputOptions, key: IssuedKey): void {
  const expiry = key.expires_at ? `expires ${key.expires_at}` : 'never expires';
  const summary = `"${key.name}" belongs to ${key.owner.label} and ${expiry}.`;
  print(options, key, `${summary} Copy it now: it is not shown again.\n\n${key.key}`);
}

export async function create(options: CreateOptions): Promise<void> {
  await assertSecretsMatch(defaultInstance);
  const canAsk = process.stdin.isTTY && process.stderr.isTTY && !options.json;
  const owner = (await namedOwner(options)) ?? (canAsk ? await namedOwner(await askOwner()) : undefined);
  if (!owner)
    throw new Error(
      'Name an owner with --user EMAIL, --org NAME_OR_ID, --tenant ID, --system or --owner OWNER.',
    );
  if (options.name === undefined && !canAsk) throw invalid('name', 'is required');
  const expiryIsGiven = options.expiresInDays !== undefined || options.expiresAt !== undefined;

  const key = await admin.keys.create({
    owner,
    name: options.name ?? (await askName()),
    expires_in_days: numeric(options.expiresInDays),
    expires_at: options.expiresAt,
    ...(canAsk && !expiryIsGiven && (await askExpiry())),
    scopes: commaSeparated(options.scopes) ?? (canAsk ? await askScopes() : []),
    acting_user: await namedUserId(options.actingUser),
    test_mode: options.test,
    allowed_ips: commaSeparated(options.allowedIps),
    rate_limit_per_minute: numeric(options.rateLimit),
    limits: options.limit?.map(readLimit),
  });
  printIssued(options, key);
  await warnOfNewMeters(key.limits);
}

export async function list(options: ListOptions): Promise<void> {
  const { status, search: q, limit, cursor } = options;
  const owner = (await namedOwner(options)) ?? 'all';
  const page = await admin.keys.list({ owner, status, q, limit: numeric(limit), cursor });
  const day = (time: string | null) => time?.slice(0, 10) ?? 'never';
  const rows = page.keys.map((key) => [
    key.id,
    key.status === 'active' && !key.owner_enabled ? 'owner disabled' : key.status,
    key.test_mode ? 'test' : 'live',
    day(key.expires_at),
    day(key.last_used_at),
    key.owner.label,
    key.name,
  ]);
  const lines = [table([['ID', 'STATUS', 'MODE', 'EXPIRES', 'LAST USED', 'OWNER', 'NAME'], ...rows])];
  if (page.next_cursor)
    lines.push(`${page.total} in all. For the next page, add --cursor ${page.next_cursor}`);
  print(options, page, rows.length > 0 ? lines.join('\n') : 'No keys.');
}

export async function rotate(key_id: string, options: RotateOptions): Promise<void> {
  await assertSecretsMatch(defaultInstance);
  const acting_user = await namedUserId(options.actingUser);
  printIssued(
    options,
    await admin.keys.rotate({ key_id, grace_seconds: numeric(options.graceSeconds), acting_user }),
  );
}

export async function revoke(key_id: string, options: OutputOptions): Promise<void> {
  const body = await admin.keys.revoke({ key_id });
  print(options, body, `${body.message}: ${body.key_id}`);
}
