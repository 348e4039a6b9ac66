import {
  detailsOf,
  type InspectedRelation,
  type Policy,
  type SqlCommand,
} from '../../lib/api/tables/inspect';
import type { Column } from '../../lib/api/tables/relation';

// What the app's grants and policies let a signed-in user do, as far as can be told without trying.

export const conditionOf = ({ using, check }: Policy) => [using, check].filter(Boolean).join(' and ');

/** The policies that bind a signed-in user's command. */
export const policiesFor = ({ policies }: InspectedRelation, command: SqlCommand) =>
  policies.filter((policy) => policy.forUsers && [command, 'all'].includes(policy.command));

/** It is plainly false, or asks for the server's role and nothing else. */
function letsNoUserIn(policy: Policy): boolean {
  const condition = policy.using ?? policy.check ?? 'false';
  return condition === 'false' || (condition.includes("'service_role'") && !/ OR |<>/.test(condition));
}

export const permissivePoliciesFor = (table: InspectedRelation, command: SqlCommand) =>
  policiesFor(table, command).filter((policy) => policy.permissive && !letsNoUserIn(policy));

function policiesAllow(table: InspectedRelation, command: SqlCommand): boolean {
  if (!table.hasRowSecurity) return true;
  const isShut = policiesFor(table, command).some((policy) => !policy.permissive && letsNoUserIn(policy));
  return !isShut && permissivePoliciesFor(table, command).length > 0;
}

/** Whether they may run the command on some rows, and with `column` on that column. */
export function usersMay(
  table: InspectedRelation,
  command: SqlCommand,
  column?: Pick<Column, 'name'>,
): boolean {
  const privileges = column ? detailsOf(table, column).usersPrivileges : table.usersPrivileges;
  return table.usersUseSchema && privileges.includes(command) && policiesAllow(table, command);
}
