const read = ['id', 'name', 'done', 'created_at'];

/** The same rows under each kind of `as`, and a large table that is owned through a parent. */
export const PEOPLE_CONFIG = {
  as: 'user',
  members: { from: 'members', tenant: 'team_id', user: 'user_id', admin: {} },
  tables: {
    key_tasks: { as: 'key', tenant: 'team_id', read },
    tasks: { tenant: 'team_id', read },
    helper_tasks: { tenant: 'team_id', read },
    threads: { tenant: 'team_id', read },
    messages: { parent: 'thread_id', read: [...read, 'thread_id'] },
  },
} as const;
