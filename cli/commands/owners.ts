import { Option } from 'commander';
import { invalid } from '../../lib/platform/base/errors';
import type { Adminless } from '../../lib/manage/owners/last-admin';
import type { OwnerDetail, OwnerObject } from '../../lib/manage/owners/read';
import { numeric } from '../keys/options';
import { limitOption, readLimit, writeLimit } from '../limits';
import { warnOfNewMeters } from '../new-meters';
import { type Flags, JSON_OPTION, type OutputOptions, print, table } from '../output';
import { admin, databaseCommand } from '../session';

type ListOptions = Flags<'search' | 'limit' | 'cursor'> & {
  order?: 'newest' | 'usage';
  type?: OwnerObject['type'];
  status?: 'enabled' | 'disabled' | 'deleted';
};
type UpdateOptions = Flags<'label' | 'metadata'> & {
  enable?: true;
  disable?: true;
  plan?: string | false;
  limit?: string[] | false;
  billingAnchor?: string | false;
};
type UsageOptions = Flags<'meter' | 'from' | 'to'> & { mode?: 'live' | 'test' };
type CreditOptions = OutputOptions & {
  meter: string;
  amount: string;
  idempotencyKey: string;
  expiresAt?: string;
};

const HEADINGS = ['ID', 'TYPE', 'STATUS', 'PLAN', 'TENANT ID', 'LABEL'];
const rowOf = ({ id, type, enabled, deleted_at, plan, external_id, label }: OwnerObject) => [
  id,
  type,
  deleted_at ? 'deleted' : enabled ? 'enabled' : 'disabled',
  plan ?? '-',
  external_id ?? '-',
  label,
];

function printOwner(options: OutputOptions, owner: OwnerDetail): void {
  const limits = [...owner.limits, ...owner.budgets].map((each) => [
    writeLimit(each) + (owner.budgets.includes(each) ? ' (budget)' : ''),
    `${each.used}`,
    `${each.remaining}`,
    each.resets_at ?? 'never',
  ]);
  const parts = [
    table([HEADINGS, rowOf(owner)]),
    limits.length > 0 && table([['LIMIT', 'USED', 'LEFT', 'RESETS'], ...limits]),
    ...Object.entries(owner.credits).map(([meter, balance]) => `Credits for ${meter}: ${balance}`),
    ...(owner.billing_problems ?? []).map((problem) => `Billing: ${problem}`),
  ];
  print(options, owner, parts.filter(Boolean).join('\n\n'));
}

const adviseOn = ({ id, type, label }: Adminless) =>
  type === 'system'
    ? 'The service now has no admin. Appoint one with "nexus-keys admin grant EMAIL".'
    : `${label} (${id}) now has no admin. Appoint one from its page in the dashboard.`;

function readMetadata(text: string | undefined) {
  try {
    return text === undefined ? undefined : (JSON.parse(text) as OwnerObject['metadata']);
  } catch {
    throw invalid('metadata', 'must be a JSON object');
  }
}

export const ownersCommand = databaseCommand('owners').description(
  'list, change, delete and erase owners, named by id, tenant:ID, user:ID or system',
);

ownersCommand
  .command('list')
  .description('list and search the owners')
  .option('--search <text>', "part of a label, or a whole id or tenant's id")
  .option('--type <type>', 'user, org, tenant or system')
  .option('--status <status>', 'enabled, disabled, or deleted and not yet erased')
  .option('--order <order>', 'newest, or usage for the most requests this month first')
  .option('--limit <count>', 'owners to show, at most 200')
  .option('--cursor <cursor>', 'where the previous page ended')
  .option(...JSON_OPTION)
  .action(async ({ search: q, type, status, order, limit, cursor, ...options }: ListOptions) => {
    const page = await admin.owners.list({ q, type, status, order, limit: numeric(limit), cursor });
    const more = page.next_cursor ? `\nFor the next page, add --cursor ${page.next_cursor}` : '';
    const rows = page.owners.map((owner) => [...rowOf(owner), String(owner.month_requests)]);
    const list = table([[...HEADINGS, 'REQUESTS THIS MONTH'], ...rows]) + more;
    print(options, page, page.owners.length > 0 ? list : 'No owners.');
  });

ownersCommand
  .command('get <owner>')
  .description('show an owner, and what is left of its limits and credits')
  .option(...JSON_OPTION)
  .action(async (owner: string, options: OutputOptions) =>
    printOwner(options, await admin.owners.get({ owner })),
  );

ownersCommand
  .command('update <owner>')
  .description('change an owner')
  .option('--label <text>', 'what to call it')
  .option('--metadata <json>', 'your own data')
  .addOption(new Option('--disable', 'refuse its keys, and let it make none').conflicts('enable'))
  .option('--plan <name>', 'its plan')
  .option('--no-plan', 'leave it the default plan, if any')
  .addOption(limitOption("a limit of its own, in place of the plan's"))
  .option('--no-limit', 'remove all limits of its own')
  .option('--billing-anchor <time>', 'when its months start')
  .option('--no-billing-anchor', "use the calendar's months")
  .option('--enable', 'undo --disable')
  .option(...JSON_OPTION)
  .action(async (owner: string, options: UpdateOptions) => {
    const { label, metadata, enable, disable, plan, limit, billingAnchor } = options;
    const patch = {
      label,
      metadata: readMetadata(metadata),
      enabled: disable ? false : enable,
      plan: plan === false ? null : plan,
      limits: limit === false ? [] : limit?.map(readLimit),
      billing_anchor: billingAnchor === false ? null : billingAnchor,
    };
    printOwner(options, await admin.owners.update({ owner, ...patch }));
    await warnOfNewMeters(patch.limits);
  });

ownersCommand
  .command('credit <owner>')
  .description('add credits, or with a negative amount take them away')
  .requiredOption('--meter <meter>', 'what they pay for')
  .requiredOption('--amount <count>', 'how many')
  .requiredOption('--idempotency-key <text>', 'a name for this change, so that a repeat adds nothing')
  .option('--expires-at <time>', 'when what is left of them is lost')
  .option(...JSON_OPTION)
  .action(async (owner: string, { meter, amount, idempotencyKey, expiresAt, ...options }: CreditOptions) => {
    if (!/^-?\d+$/.test(amount)) throw invalid('amount', 'must be a whole number');
    const change = { meter, amount: Number(amount), idempotency_key: idempotencyKey, expires_at: expiresAt };
    const entry = await admin.owners.addCredits({ owner, ...change });
    print(options, entry, `Credits for ${meter}: ${entry.balance}`);
    await warnOfNewMeters([entry]);
  });

ownersCommand
  .command('usage <owner>')
  .description('sum what it was charged, by UTC day')
  .option('--meter <meter>', 'requests, unless you name another')
  .option('--mode <mode>', 'live or test, for only those keys')
  .option('--from <date>', 'the first day')
  .option('--to <date>', 'the last day')
  .option(...JSON_OPTION)
  .action(async (owner: string, { meter, mode, from, to, ...options }: UsageOptions) => {
    const usage = await admin.owners.usage({
      owner,
      meter,
      mode,
      start_date: from,
      end_date: to,
      bucket: 'day',
    });
    const days = usage.buckets.map(({ start, count }) => [start.slice(0, 10), `${count}`]);
    print(options, usage, table([['DAY', 'USED'], ...days, ['Total', `${usage.total}`]]));
  });

ownersCommand
  .command('delete <owner>')
  .description('delete a tenant or organization, and revoke its keys for good')
  .option(...JSON_OPTION)
  .action(async (owner: string, options: OutputOptions) => {
    const body = await admin.owners.delete({ owner });
    print(options, body, `Deleted ${body.id}. Keys revoked: ${body.revoked_keys}.`);
  });

ownersCommand
  .command('erase <owner>')
  .description('revoke its keys for good, and remove all that says who it was')
  .option(...JSON_OPTION)
  .action(async (owner: string, options: OutputOptions) => {
    const body = await admin.owners.erase({ owner });
    const lines = [
      `Erased ${body.id}. Keys revoked: ${body.revoked_keys}.`,
      ...body.left_without_admin.map(adviseOn),
    ];
    print(options, body, lines.join('\n'));
  });
