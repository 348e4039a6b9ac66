import type { Translate } from '@/components/host/text';

/** The parts of OpenAPI 3.1 that the reference shows. */
export interface Schema {
  type?: string | string[];
  format?: string;
  description?: string;
  enum?: unknown[];
  const?: unknown;
  default?: unknown;
  minimum?: number;
  maximum?: number;
  anyOf?: Schema[];
  oneOf?: Schema[];
  items?: Schema;
  properties?: Record<string, Schema>;
  required?: string[];
}

type Content = Record<string, { schema: Schema } | undefined>;

export interface Parameter {
  name: string;
  in: string;
  required?: boolean;
  description?: string;
  schema?: Schema;
  /** The column that it filters by. Its name is that column's, and then any operator. */
  'x-filter'?: string;
}

export interface Operation {
  method: string;
  anyMethod: boolean;
  path: string;
  summary?: string;
  description?: string;
  tags?: string[];
  parameters: Parameter[];
  requestBody?: { content: Content };
  responses?: Record<string, { description?: string; content?: Content }>;
}

type PathItem = Record<string, Partial<Operation>> & { parameters?: Parameter[] };

export interface OpenApi {
  info?: { title?: string; description?: string };
  servers?: { url: string }[];
  tags?: { name: string; description?: string }[];
  paths?: Record<string, PathItem>;
}

const EVERY_METHOD = ['get', 'head', 'post', 'put', 'patch', 'delete', 'options'];

type Part = Record<string, unknown> | undefined;

const follow = (api: OpenApi, pointer: string) =>
  decodeURIComponent(pointer)
    .split('/')
    .slice(1)
    .reduce((part, step) => part?.[step.replaceAll('~1', '/').replaceAll('~0', '~')] as Part, api as Part);

/** Replaces references by what they name. Where a schema contains itself, it says "anything". */
function inline(api: OpenApi, value: unknown, within: string[] = []): unknown {
  if (typeof value !== 'object' || !value) return value;
  if (Array.isArray(value)) return value.map((item) => inline(api, item, within));
  const { $ref, ...rest } = value as Record<string, unknown>;
  if (typeof $ref === 'string') {
    return inline(api, { ...(!within.includes($ref) && follow(api, $ref)), ...rest }, [...within, $ref]);
  }
  return Object.fromEntries(Object.entries(value).map(([name, part]) => [name, inline(api, part, within)]));
}

export function operationsOf(api: OpenApi): Operation[] {
  return Object.entries(inline(api, api.paths ?? {}) as Record<string, PathItem>).flatMap(([path, item]) => {
    const methods = Object.keys(item).filter((name) => EVERY_METHOD.includes(name));
    // Forward-auth does the same whatever the method, so it is listed once.
    const anyMethod = methods.length === EVERY_METHOD.length;
    return (anyMethod ? methods.slice(0, 1) : methods).map((method) => ({
      ...item[method],
      parameters: [...(item.parameters ?? []), ...(item[method]?.parameters ?? [])],
      path,
      method: method.toUpperCase(),
      anyMethod,
    }));
  });
}

/** What the paths go after. A relative server is relative to the document. */
export const serverOf = ({ servers }: OpenApi, spec: string) =>
  new URL(servers?.[0]?.url ?? '/', new URL(spec, document.baseURI)).href.replace(/\/+$/, '');

/** The parameters that filter, by their columns. */
export function filtersOf(parameters: Parameter[]): Map<string, Parameter[]> {
  const columns = new Map<string, Parameter[]>();
  for (const parameter of parameters) {
    const column = parameter['x-filter'];
    if (column) columns.set(column, [...(columns.get(column) ?? []), parameter]);
  }
  return columns;
}

/** Such as `.gt`, or `=` for the column's own name. */
export const operatorOf = (filter: Parameter) => filter.name.slice(filter['x-filter']?.length) || '=';

export const jsonSchemaOf = (part?: { content?: Content }) => part?.content?.['application/json']?.schema;

const alternativesOf = (schema: Schema) => schema.anyOf ?? schema.oneOf;

const valuesOf = (schema: Schema) => (schema.const === undefined ? schema.enum : [schema.const]);

function typesOf(schema: Schema, t: Translate): string[] {
  const { items, format, minimum, maximum } = schema;
  const describe = (type: string) => {
    if (type === 'null') return type;
    if (items) return t('array of {type}', { type: describeType(items, t) });
    return minimum === undefined || maximum === undefined
      ? (format ?? type)
      : t('{type} {minimum} to {maximum}', { type: format ?? type, minimum, maximum });
  };
  return (
    valuesOf(schema)?.map((value) => JSON.stringify(value)) ??
    alternativesOf(schema)?.flatMap((each) => typesOf(each, t)) ??
    [schema.type ?? t('any JSON')].flat().map(describe)
  );
}

export const describeType = (schema: Schema, t: Translate) => [...new Set(typesOf(schema, t))].join(' | ');

/** The object inside a schema, through lists and alternatives. Of several, one with the fields of them all. */
export function objectIn(schema?: Schema): Schema | undefined {
  if (!schema || schema.properties) return schema;
  const objects = (alternativesOf(schema) ?? [schema.items]).flatMap((each) => objectIn(each) ?? []);
  if (objects.length < 2) return objects[0];
  const properties = new Map<string, Schema>();
  for (const [name, field] of objects.flatMap((each) => Object.entries(each.properties ?? {}))) {
    const known = properties.get(name);
    properties.set(name, known ? { anyOf: [known, field], description: field.description } : field);
  }
  return { type: 'object', properties: Object.fromEntries(properties) };
}

/** The least that a request must say, as a start for editing. */
export function skeletonOf(schema: Schema): unknown {
  const { properties, required, minimum = 0 } = schema;
  if (properties) {
    const names = required?.length ? required : Object.keys(properties).slice(0, 1);
    return Object.fromEntries(names.map((name) => [name, skeletonOf(properties[name] ?? {})]));
  }
  const alternative = alternativesOf(schema)?.find(({ type }) => type !== 'null');
  if (alternative) return skeletonOf(alternative);
  const blanks: Record<string, unknown> = {
    string: '',
    array: [],
    boolean: false,
    integer: minimum,
    number: minimum,
  };
  const type = [schema.type].flat().find((each) => each !== 'null');
  return schema.default ?? valuesOf(schema)?.find((value) => value !== null) ?? blanks[String(type)] ?? {};
}
