/* global Deno */
import { isForTables, openTables } from '../tables.js';

const tables = openTables(Deno.env.get('TABLES_DATABASE_URL'));

// The example starts its server itself, and exports nothing.
const { serve } = Deno;
Object.defineProperty(Deno, 'serve', {
  value: (example) => serve((request) => (isForTables(request) ? tables.fetch(request) : example(request))),
});
await import('./index.ts');
