import { defaultInstance } from '../../lib/entries/default-instance';
import { readReach } from '../access/reach';
import type { Check } from './check';
import { databaseUrl } from './connections';

const AS_A_USER =
  'Keys act as any signed-in user, so Supabase Auth takes the token of a personal key, and test keys reach live ' +
  'rows unless a policy asks the mode. API_KEY_ROLE=eco_key_holder closes all that you do not grant.';

export const accessCheck: Check = {
  name: 'Access',
  needs: ['Settings', 'Migrations'],
  async run() {
    const role = defaultInstance.config.API_KEY_ROLE;
    const open = (await readReach(databaseUrl(), role))
      .filter(({ owner_checked, scopes_checked }) => !owner_checked || !scopes_checked)
      .map(({ name }) => name);
    const advice = role === 'authenticated' ? ` ${AS_A_USER}` : '';
    if (open.length === 0) return `Owner and scopes are checked wherever a key reaches.${advice}`;
    return {
      warning: `A key's owner or scopes are not checked in ${open.join(', ')}. See "nexus-keys access".${advice}`,
    };
  },
  remedy: 'Run "nexus-keys migrate".',
};
