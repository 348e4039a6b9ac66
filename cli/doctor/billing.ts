import { listProblems } from '../../lib/billing/status';
import { defaultInstance } from '../../lib/entries/default-instance';
import type { Check } from './check';

const SHOWN = 5;

export const billingCheck: Check = {
  name: 'Billing',
  needs: ['Settings', 'Grants'],
  async run() {
    const problems = await listProblems(defaultInstance);
    if (problems.length === 0) return 'Nothing is held up';
    const lines = problems
      .slice(0, SHOWN)
      .map(
        ({ owner, customer, reason }) =>
          `${customer} (${owner ?? 'no owner'}): ${reason.replace(/\.$/, '')}.`,
      );
    if (problems.length > SHOWN) lines.push(`billing.status() lists ${problems.length - SHOWN} more.`);
    return { warning: lines.join(' ') };
  },
  remedy: 'Run "nexus-keys migrate".',
};
