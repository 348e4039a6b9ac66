import { defaultInstance } from '../../lib/entries/default-instance';
import { resealKeys } from '../../lib/manage/keys/reseal';
import { reencryptSecrets } from '../../lib/manage/webhooks/signing-secret';
import { databaseCommand } from '../session';

export const resealCommand = databaseCommand('reseal')
  .description('move everything to the first secret in API_KEY_ENCRYPTION_KEY')
  .action(async () => {
    const { resealed, refused } = await resealKeys(defaultInstance);
    refused.push(...(await reencryptSecrets(defaultInstance)));
    console.log(`Keys resealed: ${resealed}.`);
    if (refused.length > 0) {
      throw new Error(
        `No secret in API_KEY_ENCRYPTION_KEY fits ${refused.length} keys or webhooks: ${refused.slice(0, 10).join(', ')}. ` +
          'Add the secret that sealed them, or, if they were tampered with, revoke or delete them.',
      );
    }
    console.log('The older secrets can now be dropped.');
  });
