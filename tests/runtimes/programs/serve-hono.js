/* global Bun */
import app from './hono.js';
import { openTables } from './tables.js';

const tables = openTables(process.env.TABLES_DATABASE_URL);
app.all('/v1/*', (c) => tables.fetch(c.req.raw));

console.log(Bun.serve({ fetch: app.fetch, hostname: '127.0.0.1', port: 0 }).url.href);
