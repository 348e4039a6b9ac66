import { type Action, actionsOn, rulesOf } from '../rows/endpoints';
import type { Table } from '../tables/table';
import { REPLAYED, ROUTES } from './rest';
import { bodySchema, listParameters, objectSchema, rowSchema, summaryOf } from '../rows/schemas';

const FAILURES = {
  400: 'The request is malformed; `errors` names each field at fault',
  401: 'The key is missing or not valid',
  403: 'The key lacks the scope, or is of the wrong owner or mode',
  404: 'There is no such row among those of this key',
  409: 'It clashes with another row, or its id names several',
  413: 'The body is over 1 MiB',
  422: 'The Idempotency-Key was used for another request',
  429: 'A rate limit or quota is used up; see Retry-After',
  503: 'The database is unavailable or busy, or the query took over 5 seconds',
};

const OWN_FAILURES = {
  list: [],
  get: [404],
  create: [409, 413, 422],
  update: [404, 409, 413],
  delete: [404, 409],
} as const;

const text = { type: 'string' };
const ref = (name: string) => ({ $ref: `#/components/schemas/${name}` });
const json = (schema: object) => ({ 'application/json': { schema } });

const errorSchema = objectSchema(
  [
    ['error', { ...text, description: 'A sentence that says what to change' }],
    ['code', text],
    [
      'errors',
      {
        type: 'array',
        items: objectSchema(
          [
            ['field', text],
            ['message', text],
          ],
          ['field', 'message'],
        ),
      },
    ],
  ],
  ['error', 'code'],
);

const idempotencyKey = {
  name: 'Idempotency-Key',
  in: 'header',
  description: 'For 24 hours, a repeat with the same one gets the first answer and makes no row',
  schema: { ...text, minLength: 1, maxLength: 255 },
};

function successOf({ entry: { name } }: Table, action: Action) {
  if (action === 'delete') return { 204: { description: 'It is deleted' } };
  if (action === 'create') {
    const headers = {
      [REPLAYED]: { description: 'True if this is the answer to an earlier request', schema: text },
    };
    return { 201: { description: 'The new row', headers, content: json(ref(name)) } };
  }
  if (action !== 'list') return { 200: { description: 'The row', content: json(ref(name)) } };
  const cursor = { type: ['string', 'null'], description: 'Null on the last page' };
  const page = objectSchema(
    [
      ['data', { type: 'array', items: ref(name) }],
      ['next_cursor', cursor],
    ],
    ['data', 'next_cursor'],
  );
  return { 200: { description: 'A page of rows', content: json(page) } };
}

const hasBody = (action: Action) => action === 'create' || action === 'update';

function describeAction(table: Table, action: Action) {
  const { entry, key } = table;
  const id = {
    name: 'id',
    in: 'path',
    required: true,
    description: `The row's ${key.name}`,
    schema: key.type.schema,
  };
  const parameters =
    action === 'list'
      ? listParameters(table).map((each) => ({ ...each, in: 'query' }))
      : [action === 'create' ? idempotencyKey : id];
  const failures = ([400, 401, 403, ...OWN_FAILURES[action], 429, 503] as const).map(
    (status) => [status, { description: FAILURES[status], content: json(ref('Error')) }] as const,
  );
  return {
    operationId: `${action}_${entry.name}`,
    tags: [entry.name],
    summary: summaryOf(table, action),
    description: `Needs the scope ${rulesOf(entry, action).scopes.join()}.`,
    parameters,
    ...(hasBody(action) && {
      requestBody: { required: true, content: json(ref(`${entry.name}.${action}`)) },
    }),
    responses: { ...successOf(table, action), ...Object.fromEntries(failures) },
  };
}

export function describeTables(tables: Table[], { title, serverUrl }: { title: string; serverUrl: string }) {
  const paths: Record<string, Record<string, object>> = {};
  const schemas: Record<string, object> = { Error: errorSchema };
  for (const table of tables) {
    const { name } = table.entry;
    schemas[name] = rowSchema(table);
    for (const action of actionsOn(table.entry)) {
      const { method, hasId } = ROUTES[action];
      (paths[`/${name}${hasId ? '/{id}' : ''}`] ??= {})[method.toLowerCase()] = describeAction(table, action);
      if (hasBody(action)) schemas[`${name}.${action}`] = bodySchema(table, action);
    }
  }
  return {
    openapi: '3.1.0',
    info: {
      title,
      version: '1',
      description: "Send your API key as a bearer token. It reaches only its owner's rows.",
    },
    servers: [{ url: serverUrl || '/' }],
    security: [{ bearer: [] }, { apiKey: [] }],
    tags: tables.map(({ entry: { name }, comment }) => ({
      name,
      description: comment ?? `The rows of ${name}`,
    })),
    paths,
    components: {
      schemas,
      securitySchemes: {
        bearer: { type: 'http', scheme: 'bearer', description: 'An API key' },
        apiKey: { type: 'apiKey', in: 'header', name: 'X-API-Key' },
      },
    },
  };
}
