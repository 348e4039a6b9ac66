import type { VerifiedKey } from '../../platform/base/verdicts';
import { sqlState } from '../../platform/db/failures';
import type { Instance } from '../../platform/instance/instance';
import { type DeclaredTable, type Method, ownerTypeOf, scopesOf, writtenBy } from '../config/table-entry';
import type { Call, Endpoint, Result, Route, Schemas } from '../endpoints/endpoint';
import type { People } from '../people/people';
import { TableCache } from '../tables/cache';
import type { Table } from '../tables/table';
import { noSuchRow } from './failures';
import { type Id, readId } from './ids';
import { notOffered, refusalByEntry, refusalByTable } from './refusals';
import { Rows } from './rows';
import { roleFor, type Transact, transact } from './transaction';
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

/** Another owner's row, a missing one and a malformed id are all the same. */
function idOf({ reach }: Rows, { path, encodedPath }: Call): Id {
  const id = readId(reach.table, path.id, encodedPath?.id);
  if (!id) throw noSuchRow();
  return id;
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
    run: async (rows, call) => ({ json: await rows.get(idOf(rows, call)) }),
  },
  {
    verb: 'create',
    method: 'create',
    route: (entry) => ({
      method: 'POST',
      path: `/${entry.name}`,
      takes: writtenBy(entry, 'create').length > 0 ? 'body' : 'optional body',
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
    run: async (rows, call) => ({ json: await rows.update(idOf(rows, call), call.body) }),
  },
  {
    verb: 'delete',
    method: 'delete',
    route: ({ name }) => ({ method: 'DELETE', path: `/${name}/{id}`, takes: 'nothing', status: 204 }),
    schemas: deleteSchemas,
    async run(rows, call) {
      await rows.delete(idOf(rows, call));
      return {};
    },
  },
];

interface Sources {
  instance: Instance;
  people: People;
  tables: TableCache;
}

async function rowsOf({ instance, people, tables }: Sources, table: Table, key: VerifiedKey): Promise<Rows> {
  const takeRole = await roleFor({ table, key }, people);
  const run: Transact = (work) =>
    transact(instance, key, takeRole, work).catch((error: unknown) => {
      // The table may have changed since it was read. A user's refusal is too common to be taken for that.
      const state = sqlState(error) ?? '';
      if (state.startsWith('42') && !(state === '42501' && table.as === 'user')) tables.doubt(table.entry);
      throw error;
    });
  return new Rows({ table, key }, { instance, people, transact: run });
}

function endpointOf(sources: Sources, entry: DeclaredTable, kind: Kind, scope: string): Endpoint {
  const { tables } = sources;
  const schemasByTable = new WeakMap<Table, Schemas>();
  const isOffered = (table: Table) => kind.method !== 'create' || table.unfilled.length === 0;
  return {
    name: `${kind.verb}_${entry.name}`,
    route: kind.route(entry),
    rules: {
      scopes: [scope],
      owner: ownerTypeOf(entry),
      cost: entry.cost,
      spend: kind.method === 'create' ? entry.spend : undefined,
      async refusalFor(key) {
        if (entry.parent === undefined) return refusalByEntry(entry, key);
        // Only the catalogue says which table is its parent.
        const table = await tables.find(entry);
        return table && refusalByTable(table, key);
      },
    },
    async schemas() {
      const table = await tables.find(entry);
      if (!table || !isOffered(table)) return undefined;
      if (!schemasByTable.has(table)) schemasByTable.set(table, kind.schemas(table));
      return schemasByTable.get(table);
    },
    async run(call) {
      const table = await tables.get(entry);
      const refusal = isOffered(table) ? refusalByTable(table, call.key) : notOffered(table);
      if (refusal) throw refusal;
      return kind.run(await rowsOf(sources, table, call.key), call);
    },
  };
}

/** The endpoints of a config's tables. The catalogue is read when the first of them is used. */
export function tableEndpoints(instance: Instance, people: People, entries: DeclaredTable[]): Endpoint[] {
  const sources = { instance, people, tables: new TableCache(instance, entries) };
  return entries.flatMap((entry) => {
    const scopes = scopesOf(entry);
    return KINDS.flatMap((kind) => {
      const scope = scopes[kind.method];
      return scope ? [endpointOf(sources, entry, kind, scope)] : [];
    });
  });
}
