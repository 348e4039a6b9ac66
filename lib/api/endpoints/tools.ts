import { invalid } from '../../platform/base/errors';
import { LongNumber, wouldBeRounded } from '../../platform/http/exact-json';
import {
  type Call,
  type Described,
  type Parameter,
  parameterNamesOf,
  type QueryParameter,
  type Route,
  type Schemas,
  takesBody,
} from './endpoint';
import { objectSchema, type Property } from './json-schema';

// An endpoint as an MCP tool, whose arguments are the path's parameters and the query or the body, side by side.

export type Arguments = Record<string, unknown>;

const asProperty = ({ name, schema, description }: Parameter): Property => [name, { ...schema, description }];

function inputSchemaOf({ path, query, body }: Schemas) {
  if (body && path.length === 0) return body.schema;
  const fields = Object.entries(body?.schema.properties ?? {});
  const required = [...(body?.schema.required ?? []), ...path.map(({ name }) => name)];
  return objectSchema([...query.map(asProperty), ...fields, ...path.map(asProperty)], required);
}

export function describeTool({ endpoint, schemas }: Described) {
  const { method } = endpoint.route;
  const { summary, group } = schemas;
  return {
    name: endpoint.name,
    description: group.comment ? `${summary}. ${group.comment}` : summary,
    inputSchema: inputSchemaOf(schemas),
    annotations: {
      readOnlyHint: method === 'GET',
      destructiveHint: method === 'PATCH' || method === 'DELETE',
    },
  };
}

/** An argument as a URL would carry it. */
function textOf(name: string, value: unknown): string {
  if (value instanceof LongNumber) throw wouldBeRounded(value);
  if (typeof value === 'string' || typeof value === 'number' || typeof value === 'boolean')
    return String(value);
  throw invalid(name, value === undefined ? 'is required' : 'must be a string, a number or a boolean');
}

function queryOf(args: Arguments): QueryParameter[] {
  const query: QueryParameter[] = [];
  for (const [name, given] of Object.entries(args)) {
    if (name === 'cursor' && given === null) continue;
    // An empty list is left to be refused, since it would otherwise be no filter at all.
    const values: unknown[] = Array.isArray(given) && given.length > 0 ? given : [given];
    for (const value of values) query.push([name, value instanceof LongNumber ? value : textOf(name, value)]);
  }
  return query;
}

/** A tool's arguments, as the parts of a request to its route. */
export function inputOf(route: Route, args: Arguments): Pick<Call, 'path' | 'query' | 'body'> {
  const inPath = parameterNamesOf(route);
  const others = Object.fromEntries(Object.entries(args).filter(([name]) => !inPath.includes(name)));
  if (route.takes === 'nothing' && Object.keys(others).length > 0)
    throw invalid('arguments', `must have only ${inPath.join(', ')}`);
  return {
    path: Object.fromEntries(inPath.map((name) => [name, textOf(name, args[name])])),
    query: route.takes === 'query' ? queryOf(others) : [],
    body: takesBody(route) ? others : {},
  };
}
