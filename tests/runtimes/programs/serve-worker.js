import { readFileSync } from 'node:fs';
import { Miniflare } from 'miniflare';

const config = JSON.parse(readFileSync('worker/wrangler.json', 'utf8'));
const { DATABASE_URL, API_KEY_ENCRYPTION_KEY, REDIS_URL, TABLES_DATABASE_URL } = process.env;

const miniflare = new Miniflare({
  host: '127.0.0.1',
  cf: false,
  telemetry: { enabled: false },
  modules: [{ type: 'ESModule', path: 'worker/out/with-tables.js' }],
  compatibilityDate: config.compatibility_date,
  compatibilityFlags: config.compatibility_flags,
  hyperdrives: { HYPERDRIVE: DATABASE_URL, TABLES: TABLES_DATABASE_URL ?? DATABASE_URL },
  bindings: { API_KEY_ENCRYPTION_KEY, ...(REDIS_URL && { REDIS_URL }) },
});
console.log((await miniflare.ready).href);
