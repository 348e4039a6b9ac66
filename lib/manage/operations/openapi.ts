import { z } from 'zod';
import { paramNames } from '../actors/operation';
import { metLimitFields } from '../../verdict/limits/fields';
import { serviceOperation } from './kinds';
import { type AnyOperation, listOperations, OPERATIONS } from './table';

type Schema = z.core.JSONSchema.JSONSchema;
type Components = Record<string, Schema>;

const errorObject = z
  .object({
    error: z.string(),
    code: z.string(),
    errors: z.array(z.object({ field: z.string(), message: z.string() })).optional(),
    ...metLimitFields,
  })
  .meta({ id: 'Error' });

const FAILURES = {
  400: 'The request is malformed; `errors` names each field at fault',
  401: 'Credentials are missing or not valid',
  403: 'The caller may not do this',
  404: 'It does not exist, or is not visible to the caller',
  409: 'It clashes with the present state',
  413: 'The body is too large: over 64 KiB, on most routes',
  429: 'A rate limit or quota is used up; see Retry-After',
  500: 'An unexpected failure',
  503: 'Postgres or Supabase Auth is unavailable; see Retry-After',
};

/** An operation's id is GROUP_NAME, and its tag that group. Generated clients already know these by other ids. */
const RELEASED_IDS: Record<string, string> = {
  keys_logs: 'usage_logs',
  keys_usage: 'usage_usage',
  keys_sources: 'usage_sources',
  orgs_create: 'owners_createOrg',
  orgs_list: 'owners_listOrgs',
  orgs_listMembers: 'owners_listMembers',
  orgs_putMember: 'owners_putMember',
  orgs_removeMember: 'owners_removeMember',
  session_profile: 'owners_profile',
};

/** Converts a zod schema, moving the named schemas in it to `components`. */
function toJsonSchema(schema: z.ZodType, io: 'input' | 'output', components: Components): Schema {
  // Wrapped, so that a named schema at the top becomes a reference like any other.
  const converted = z.toJSONSchema(z.object({ schema }), {
    io,
    override({ jsonSchema }) {
      // Later releases may add fields to a response, and generated clients must not refuse them.
      if (io === 'output' && jsonSchema.additionalProperties === false)
        delete jsonSchema.additionalProperties;
      if (jsonSchema.format === 'date-time') delete jsonSchema.pattern;
      if (jsonSchema.maximum === Number.MAX_SAFE_INTEGER) delete jsonSchema.maximum;
      if (jsonSchema.minimum === Number.MIN_SAFE_INTEGER) delete jsonSchema.minimum;
      delete jsonSchema.id;
    },
  });
  const moved = JSON.parse(
    JSON.stringify(converted).replaceAll('#/$defs/', '#/components/schemas/'),
  ) as Schema;
  Object.assign(components, moved.$defs);
  return moved.properties?.schema as Schema;
}

function describeAccess(operation: AnyOperation) {
  const byKey = (scopes: readonly string[]) => [{ bearer: scopes }, { apiKey: scopes }];
  if ('scope' in operation) {
    return operation.scope
      ? {
          description: `Needs an access token, or a key with ${operation.scope}.`,
          security: [...byKey([operation.scope]), { accessToken: [] }],
        }
      : { description: 'Needs an access token.', security: [{ accessToken: [] }] };
  }
  if ('token' in operation)
    return { description: `Needs ${operation.token} as a bearer token.`, security: [{ operatorToken: [] }] };
  if ('signed' in operation)
    return {
      description: 'Needs the signature of a key at SECRET_SCANNING_KEYS_URL.',
      security: [{ scannerSignature: [] }],
    };
  const access = 'access' in operation && operation.access;
  if (!access) return { description: 'Needs no credentials.', security: [] };
  const needs = access.scopes.length > 0 ? `a key with ${access.scopes.join(' and ')}` : 'a valid key';
  return { description: `Needs ${needs}.`, security: byKey(access.scopes) };
}

function describeOperation(operation: AnyOperation, components: Components) {
  const { path, method, summary, query, body, response, status = 200 } = operation;
  const json = (schema: z.ZodType, io: 'input' | 'output') => ({
    'application/json': { schema: toJsonSchema(schema, io, components) },
  });

  const inPath = paramNames(path).map((name) => ({
    name,
    in: 'path',
    required: true,
    schema: { type: 'string' },
  }));
  const inQuery = Object.entries<z.ZodType>(query?.shape ?? {}).map(([name, field]) => ({
    name,
    in: 'query',
    required: !field.safeParse(undefined).success,
    description: field.description,
    schema: toJsonSchema(field, 'input', components),
  }));

  const access = describeAccess(operation);
  const impossible = [
    ...(method === 'GET' ? ['409', '413'] : []),
    ...(access.security.length > 0 ? [] : ['401', '403', '404', '409']),
  ];
  const failures = Object.entries(FAILURES)
    .filter(([code]) => !impossible.includes(code))
    .map(([code, description]) => [code, { description, content: json(errorObject, 'output') }] as const);
  const csv = query && 'format' in query.shape && { 'text/csv': { schema: { type: 'string' } } };
  const content = operation.mediaType
    ? { [operation.mediaType]: { schema: { type: 'string' } } }
    : { ...json(response, 'output'), ...csv };

  return {
    summary,
    ...access,
    parameters: [...inPath, ...inQuery],
    requestBody: body && { required: true, content: json(body, 'input') },
    responses: { [status]: { description: 'Success', content }, ...Object.fromEntries(failures) },
  };
}

/** The OpenAPI 3.1 document, from the schemas that the routes themselves use. */
export function describeApi() {
  const schemas: Components = {};
  const paths: Record<string, Record<string, object>> = {};
  const tags = new Set<string>();
  for (const { group, name, operation } of listOperations()) {
    const operationId = RELEASED_IDS[`${group}_${name}`] ?? `${group}_${name}`;
    const tag = operationId.charAt(0).toUpperCase() + operationId.slice(1, operationId.indexOf('_'));
    tags.add(tag);
    const described = { operationId, tags: [tag], ...describeOperation(operation, schemas) };
    (paths[`/api${operation.path}`] ??= {})[operation.method.toLowerCase()] = described;
  }
  const bearer = (description: string) => ({ type: 'http', scheme: 'bearer', description });
  return {
    openapi: '3.1.0',
    info: {
      title: 'Nexus Keys',
      version: '1',
      description: 'Request fields may also be written in camelCase. An unknown field gets 400.',
    },
    servers: [{ url: '/' }],
    tags: [...tags].map((name) => ({ name })),
    paths,
    components: {
      schemas,
      securitySchemes: {
        bearer: bearer('An API key'),
        apiKey: { type: 'apiKey', in: 'header', name: 'X-API-Key' },
        scannerSignature: { type: 'apiKey', in: 'header', name: 'Github-Public-Key-Signature' },
        accessToken: bearer("A Supabase access token. The dashboard's cookie works too, from its own origin"),
        operatorToken: bearer('The value of the setting that the route names'),
      },
    },
  };
}

export const referenceOperation = serviceOperation({ ...OPERATIONS.service.reference, run: describeApi });
