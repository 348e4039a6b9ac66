import { isForTables, openTables } from '../tables.js';
import example from './index.js';

export default {
  async fetch(request, env, ctx) {
    if (!isForTables(request)) return example.fetch(request, env, ctx);
    const tables = openTables(env.TABLES.connectionString, env.API_KEY_ENCRYPTION_KEY);
    try {
      return await tables.fetch(request);
    } finally {
      ctx.waitUntil(tables.close());
    }
  },
};
