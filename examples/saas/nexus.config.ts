import { defineConfig } from '@nexus/auth';

export default defineConfig({
  tables: {
    projects: { tenant: 'team_id', read: ['id', 'name'], write: ['name'] },
  },
  plans: {
    free: {
      default: true,
      limits: [
        { meter: 'requests', limit: 60, per: 'minute' },
        { meter: 'requests', limit: 1000, per: 'month' },
      ],
    },
    pro: {
      limits: [
        { meter: 'requests', limit: 600, per: 'minute' },
        { meter: 'requests', limit: 100_000, per: 'month' },
      ],
    },
  },
});
