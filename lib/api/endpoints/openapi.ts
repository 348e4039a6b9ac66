import type { Described, Schemas } from './endpoint';
import { type JsonSchema, objectSchema, ref } from './json-schema';
import { REPLAYED } from './rest';

/** Any endpoint may answer with these. */
const COMMON_FAILURES = {
  400: 'The request is malformed; `errors` names each field at fault',
  401: 'The key is missing or not valid',
  403: 'The key lacks the scope, or is of the wrong owner or mode',
  429: 'A rate limit or quota is used up; see Retry-After',
  503: 'The database is unavailable or busy, or the query took over 5 seconds',
};

const text = { type: 'string' };
const json = (schema: object) => ({ 'application/json': { schema } });

const fieldErrorSchema = {
  type: 'object',
  properties: { field: text, message: text },
  required: ['field', 'message'],
};

const errorSchema = objectSchema(
  [
    ['error', { ...text, description: 'A sentence that says what to change' }],
    ['code', text],
    ['errors', { type: 'array', items: fieldErrorSchema }],
  ],
  ['error', 'code'],
);

const idempotencyKey = {
  name: 'Idempotency-Key',
  in: 'header',
  description: 'For 24 hours, a repeat with the same one gets the first answer and makes no row',
  schema: { ...text, minLength: 1, maxLength: 255 },
};

const replayHeaders = {
  [REPLAYED]: { description: 'True if this is the answer to an earlier request', schema: text },
};

function parametersOf({ path, query, takesIdempotencyKey }: Schemas): object[] {
  return [
    ...path.map(({ name, ...parameter }) => ({ name, in: 'path', required: true, ...parameter })),
    ...query.map((parameter) => ({ ...parameter, in: 'query' })),
    ...(takesIdempotencyKey ? [idempotencyKey] : []),
  ];
}

function responsesOf(status: number, { result, failures, takesIdempotencyKey }: Schemas) {
  const success = {
    description: result.description,
    headers: takesIdempotencyKey ? replayHeaders : undefined,
    content: result.schema && json(result.schema),
  };
  const responses: Record<string, object> = { [status]: success };
  for (const [failure, description] of Object.entries({ ...COMMON_FAILURES, ...failures }))
    responses[failure] = { description, content: json(ref('Error')) };
  return responses;
}

const operationOf = ({ endpoint: { name, route, rules }, schemas }: Described) => ({
  operationId: name,
  tags: [schemas.group.name],
  summary: schemas.summary,
  description: `Needs the scope ${rules.scopes.join()}.`,
  parameters: parametersOf(schemas),
  requestBody: schemas.body && { required: true, content: json(ref(schemas.body.name)) },
  responses: responsesOf(route.status, schemas),
});

export interface About {
  title: string;
  serverUrl: string;
}

export function openApiDocument(all: Described[], { title, serverUrl }: About) {
  const paths: Record<string, Record<string, object>> = {};
  const namedSchemas: Record<string, JsonSchema> = { Error: errorSchema };
  const tags = new Map<string, object>();
  for (const described of all) {
    const { path, method } = described.endpoint.route;
    const { group, named, body } = described.schemas;
    paths[path] = { ...paths[path], [method.toLowerCase()]: operationOf(described) };
    tags.set(group.name, { name: group.name, description: group.description });
    Object.assign(namedSchemas, named);
    if (body) namedSchemas[body.name] = body.schema;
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
    tags: [...tags.values()],
    paths,
    components: {
      schemas: namedSchemas,
      securitySchemes: {
        bearer: { type: 'http', scheme: 'bearer', description: 'An API key' },
        apiKey: { type: 'apiKey', in: 'header', name: 'X-API-Key' },
      },
    },
  };
}
