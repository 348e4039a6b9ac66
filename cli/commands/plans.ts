import type { Plan } from '../../lib/manage/plans/plans';
import { commaSeparated, numeric } from '../keys/options';
import { limitOption, readLimit, writeLimit } from '../limits';
import { warnOfNewMeters } from '../new-meters';
import { JSON_OPTION, type OutputOptions, print, table } from '../output';
import { admin, databaseCommand } from '../session';

type SetOptions = OutputOptions & { limit?: string[]; scopes?: string; maxKeys?: string; default?: boolean };

const tableOf = (plans: Plan[]) =>
  table([
    ['NAME', 'DEFAULT', 'MAX KEYS', 'SCOPES', 'LIMITS'],
    ...plans.map((plan) => [
      plan.name,
      plan.default ? 'yes' : 'no',
      String(plan.max_keys ?? 'usual'),
      plan.scopes?.join(',') ?? 'any',
      plan.limits.map(writeLimit).join(' '),
    ]),
  ]);

export const plansCommand = databaseCommand('plans').description('list, set and delete plans');

plansCommand
  .command('list')
  .description('list the plans')
  .option(...JSON_OPTION)
  .action(async (options: OutputOptions) => {
    const body = await admin.plans.list();
    print(options, body, body.plans.length > 0 ? tableOf(body.plans) : 'No plans.');
  });

plansCommand
  .command('set <name>')
  .description('create a plan, or replace the whole of one')
  .addOption(limitOption("a limit that all of an owner's keys share"))
  .option('--scopes <a,b>', "all that its owners' keys may use")
  .option('--max-keys <count>', 'current keys for each owner')
  .option('--default', 'bind every owner that has no plan')
  .option(...JSON_OPTION)
  .action(async (name: string, options: SetOptions) => {
    const plan = await admin.plans.put({
      name,
      limits: options.limit?.map(readLimit) ?? [],
      scopes: commaSeparated(options.scopes),
      max_keys: numeric(options.maxKeys),
      default: options.default,
    });
    print(options, plan, tableOf([plan]));
    await warnOfNewMeters(plan.limits);
  });

plansCommand
  .command('delete <name>')
  .description('delete a plan that is not in use')
  .option(...JSON_OPTION)
  .action(async (name: string, options: OutputOptions) =>
    print(options, await admin.plans.delete({ name }), `Deleted ${name}.`),
  );
