import { forbidden } from '../../platform/base/errors';
import type { VerifiedKey } from '../../platform/base/verdicts';
import type { Instance } from '../../platform/instance/instance';
import { type DeclaredTable, type Method, ownerTypeOf, scopesOf } from '../config/table-entry';
import type { Call, Endpoint, Result, Route, Schemas } from '../endpoints/endpoint';
import { TableCache } from '../tables/cache';
import type { Table } from '../tables/table';
import { noSuchRow } from './failures';
import { Rows } from './rows';
import { createSchemas, deleteSchemas, getSchemas, listSchemas, updateSchemas } from './schemas';

/** One of the five endpoints that a table can have. */
interface Kind {
  verb: string;
  /** The table has the endpoint if it has this method, and the endpoint needs the method's scope. */
  method: Method;
  route(entry: DeclaredTable): Route;
  schemas(table: Table): Schemas;
  run(rows: Rows, call: Call): Promise<Result>;
}

function idOf({ path }: Call): string {
  if (typeof path.id !== 'string') throw noSuchRow();
  return path.id;
}

const KINDS: Kind[] = [
  {
    verb: 'list',
    method: 'read',
    route: ({ name }) => ({ method: 'GET', path: `/${name}`, takes: 'query', status: 200 }),
    schemas: listSchemas,
    run: async (rows, call) => ({ json: await rows.list(call.query) }),
  },
  {
    verb: 'get',
    method: 'read',
    route: ({ name }) => ({ method: 'GET', path: `/${name}/{id}`, takes: 'nothing', status: 200 }),
    schemas: getSchemas,
    run: async (rows, call) => ({ json: await rows.get(idOf(call)) }),
  },
  {
    verb: 'create',
    method: 'create',
    route: ({ name, write = [] }) => ({
      method: 'POST',
      path: `/${name}`,
      takes: write.length > 0 ? 'body' : 'optional body',
      status: 201,
    }),
    schemas: createSchemas,
    run: (rows, call) => rows.create(call.body, call.bill, call.idempotencyKey),
  },
  {
    verb: 'update',
    method: 'update',
    route: ({ name }) => ({ method: 'PATCH', path: `/${name}/{id}`, takes: 'body', status: 200 }),
    schemas: updateSchemas,
    run: async (rows, call) => ({ json: await rows.update(idOf(call), call.body) }),
  },
  {
    verb: 'delete',
    method: 'delete',
    route: ({ name }) => ({ method: 'DELETE', path: `/${name}/{id}`, takes: 'nothing', status: 204 }),
    schemas: deleteSchemas,
    async run(rows, call) {
      await rows.delete(idOf(call));
      return {};
    },
  },
];

/** Why a key has no rows in a table. Postgres would only give it an empty list. */
function refusalFor(entry: DeclaredTable, key: VerifiedKey) {
  const ownerType = ownerTypeOf(entry);
  if (key.owner.type !== ownerType)
    return forbidden(`Only ${ownerType} keys reach ${entry.name}`, 'WRONG_OWNER');
  if (key.test_mode && !entry.test) return forbidden(`Only live keys reach ${entry.name}`, 'WRONG_MODE');
  return undefined;
}

function endpointOf(tables: TableCache, entry: DeclaredTable, kind: Kind, scope: string): Endpoint {
  const schemasByTable = new WeakMap<Table, Schemas>();
  return {
    name: `${kind.verb}_${entry.name}`,
    route: kind.route(entry),
    rules: {
      scopes: [scope],
      owner: ownerTypeOf(entry),
      cost: entry.cost,
      spend: kind.method === 'create' ? entry.spend : undefined,
      refusalFor: (key) => refusalFor(entry, key),
    },
    async schemas() {
      const table = await tables.find(entry);
      if (!table) return undefined;
      if (!schemasByTable.has(table)) schemasByTable.set(table, kind.schemas(table));
      return schemasByTable.get(table);
    },
    async run(call) {
      const rows = new Rows(tables, await tables.get(entry), call.key);
      return kind.run(rows, call);
    },
  };
}

/** The endpoints of a config's tables. The catalogue is read when the first of them is used. */
export function tableEndpoints(instance: Instance, entries: DeclaredTable[]): Endpoint[] {
  const tables = new TableCache(instance, entries);
  return entries.flatMap((entry) => {
    const scopes = scopesOf(entry);
    return KINDS.flatMap((kind) => {
      const scope = scopes[kind.method];
      return scope ? [endpointOf(tables, entry, kind, scope)] : [];
    });
  });
}
