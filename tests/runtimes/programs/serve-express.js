import { getRequestListener } from '@hono/node-server';
import app from './express.js';
import { openTables } from './tables.js';

const tables = openTables(process.env.TABLES_DATABASE_URL);
app.all('/v1/*path', getRequestListener(tables.fetch, { overrideGlobalObjects: false }));

const server = app.listen(0, '127.0.0.1', () => console.log(`http://127.0.0.1:${server.address().port}/`));
