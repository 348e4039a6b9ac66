import type { NexusError } from '../../platform/base/errors';
import type { Spend } from '../../platform/base/limits';
import type { VerifiedKey } from '../../platform/base/verdicts';
import type { LongNumber } from '../../platform/http/exact-json';
import type { Bill } from '../../verdict/guard/bill';
import type { JsonSchema, ObjectSchema } from './json-schema';

/** One thing that a key can ask of an app's API. It is a REST route, an entry of the OpenAPI document and an MCP tool. */
export interface Endpoint {
  /** The tool's name, and the document's `operationId`. */
  name: string;
  route: Route;
  rules: EndpointRules;
  /**
   * Undefined while the endpoint cannot be served, which leaves it out of the document and the tools. It gives the same
   * object until something in it changes.
   */
  schemas(): Promise<Schemas | undefined>;
  /** Checks the call's values and does the work. A `NexusError` that it throws is the answer. */
  run(call: Call): Promise<Result>;
}

export interface Route {
  method: 'GET' | 'POST' | 'PATCH' | 'DELETE';
  /** Under the API's base path, with each parameter in braces. A parameter that ends the path may have slashes. */
  path: string;
  /** What a request has besides its path. */
  takes: 'nothing' | 'query' | 'body' | 'optional body';
  /** That of a success. */
  status: number;
}

export interface EndpointRules {
  scopes: string[];
  /** Undefined where any kind of owner may call it, or only `refusalFor` can tell. */
  owner: 'tenant' | 'user' | undefined;
  cost: number | undefined;
  /** It is charged only if `run` pays the call's `bill`. */
  spend: Spend | undefined;
  /** Why the endpoint is not for this key, whatever its scopes. Such a key is not shown the tool. */
  refusalFor(key: VerifiedKey): Promise<NexusError | undefined>;
}

export interface Parameter {
  name: string;
  description: string;
  schema: JsonSchema;
  /** The field that it filters. */
  'x-filter'?: string;
}

/** What an endpoint takes and gives, in words and in JSON Schema. */
export interface Schemas {
  summary: string;
  /** The endpoints that it is listed with. `comment` is the app's own, and `description` is never empty. */
  group: { name: string; description: string; comment: string | null };
  path: Parameter[];
  query: Parameter[];
  body?: { name: string; schema: ObjectSchema };
  takesIdempotencyKey: boolean;
  result: { description: string; schema?: JsonSchema };
  /** The schemas that `result` refers to. */
  named: Record<string, JsonSchema>;
  /** What each status means, apart from those that every endpoint may answer with. */
  failures: Record<number, string>;
}

export type QueryParameter = [name: string, value: string | LongNumber];

/** A request that has been admitted, whichever way it came. */
export interface Call {
  key: VerifiedKey;
  /** A value is null if its percent-encoding is malformed. */
  path: Record<string, string | null>;
  /** The same values as the URL has them. A tool's call has no URL. */
  encodedPath?: Record<string, string>;
  query: QueryParameter[];
  body: Record<string, unknown>;
  idempotencyKey: string | null;
  /** For an endpoint that has a `spend`. */
  bill: Bill | undefined;
}

export interface Result {
  /** It goes to the client as it is. A 204 has none. */
  json?: string;
  /** It is the answer to an earlier request with the same idempotency key. */
  replayed?: boolean;
}

export const parameterNamesOf = ({ path }: Route) =>
  [...path.matchAll(/\{(\w+)\}/g)].map(([, name]) => name as string);

export const takesBody = ({ takes }: Route) => takes === 'body' || takes === 'optional body';

export interface Described {
  endpoint: Endpoint;
  schemas: Schemas;
}

/** Those that can be served now, each with its schemas. */
export async function describeAll(endpoints: Endpoint[]): Promise<Described[]> {
  const all = await Promise.all(endpoints.map((endpoint) => endpoint.schemas()));
  return endpoints.flatMap((endpoint, place) => {
    const schemas = all[place];
    return schemas ? [{ endpoint, schemas }] : [];
  });
}
