import { defaultInstance } from '../../lib/entries/default-instance';
import { unfinishedErasures } from '../../lib/manage/owners/finish-erasures';
import type { Check } from './check';

const SHOWN = 5;

export const erasuresCheck: Check = {
  name: 'Erasures',
  needs: ['Settings', 'Grants'],
  async run() {
    const ids = await unfinishedErasures(defaultInstance);
    if (ids.length === 0) return 'None is unfinished';
    const more = ids.length > SHOWN ? ` and ${ids.length - SHOWN} more` : '';
    return {
      warning:
        `Personal data of ${ids.slice(0, SHOWN).join(', ')}${more} is still being erased. ` +
        `Background work finishes that, or you can run "nexus-keys owners erase ${ids[0]}".`,
    };
  },
  remedy: 'Run "nexus-keys migrate".',
};
