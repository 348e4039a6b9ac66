import { defaultInstance } from '../../lib/entries/default-instance';
import { setAdmin } from '../../lib/manage/owners/admins';
import { JSON_OPTION, type OutputOptions, print } from '../output';
import { databaseCommand } from '../session';

export const adminCommand = databaseCommand('admin').description('appoint and remove admins');

for (const [name, admin] of [
  ['grant', true],
  ['revoke', false],
] as const) {
  adminCommand
    .command(`${name} <email>`)
    .description(
      admin ? 'make a user, named by email or user:ID, an admin' : 'make an admin an ordinary user',
    )
    .option(...JSON_OPTION)
    .action(async (email: string, options: OutputOptions) => {
      const user = await setAdmin(defaultInstance, email, admin);
      print(options, user, `${user.email} is ${admin ? 'an' : 'not an'} admin.`);
    });
}
