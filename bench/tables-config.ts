const read = ['id', 'name', 'done', 'created_at'];

export const TABLES_CONFIG = {
  tables: {
    tasks: { tenant: 'team_id', read, write: ['name', 'done'], delete: true },
    events: { tenant: 'team_id', read },
  },
} as const;

export const PAGE_SIZE = 50;
