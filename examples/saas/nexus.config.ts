import { defineConfig } from '@nexus/auth';

// Keys reach only what is listed here. After a change, run `nexus-keys push`.
export default defineConfig({
  as: 'user',
  members: {
    from: 'memberships',
    tenant: 'team_id',
    user: 'user_id',
    admin: { role: ['admin'] },
    label: 'name',
  },
  tables: {
    projects: {
      tenant: 'team_id',
      read: ['id', 'name'],
      write: ['name'],
      delete: true,
      search: ['name'],
    },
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
