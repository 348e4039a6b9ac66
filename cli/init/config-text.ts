import type { DeclaredTable } from '../../lib/api/config/table-entry';
import type { Proposed } from './proposal';

// nexus.config.ts, as Prettier would print it.

const WIDTH = 110;

/** A string as source code, in single quotes. */
export function quote(text: string): string {
  const escapedForJson = JSON.stringify(text).slice(1, -1);
  const escaped = escapedForJson.replaceAll('\\"', '"').replaceAll("'", "\\'");
  return `'${escaped}'`;
}

const propertyName = (name: string) => (/^[a-z_]\w*$/i.test(name) ? name : quote(name));

const fieldsOf = (object: object) =>
  Object.entries<unknown>(object as Record<string, unknown>).filter(([, value]) => value !== undefined);

function onOneLine(value: unknown): string {
  if (typeof value === 'string') return quote(value);
  if (Array.isArray(value)) return `[${value.map(onOneLine).join(', ')}]`;
  if (typeof value !== 'object' || value === null) return JSON.stringify(value);
  const fields = fieldsOf(value).map(([name, each]) => `${propertyName(name)}: ${onOneLine(each)}`);
  return fields.length > 0 ? `{ ${fields.join(', ')} }` : '{}';
}

/** The lines of one field. An object at a `depth` above 0 always has a line for each of its own. */
function linesOf(name: string, value: unknown, indent: string, depth: number): string[] {
  const start = `${indent}${propertyName(name)}: `;
  const line = `${start}${onOneLine(value)},`;
  const isObject = typeof value === 'object' && value !== null && !Array.isArray(value);
  if (isObject && (depth > 0 || line.length > WIDTH)) {
    const inner = fieldsOf(value).flatMap(([field, each]) => linesOf(field, each, `${indent}  `, depth - 1));
    return [`${start}{`, ...inner, `${indent}},`];
  }
  if (!Array.isArray(value) || line.length <= WIDTH) return [line];
  return [`${start}[`, ...value.map((item) => `${indent}  ${onOneLine(item)},`), `${indent}],`];
}

/** In the order in which they are best read, and without those that have their default. */
function fieldsOfEntry(entry: DeclaredTable, { as }: Proposed) {
  const {
    name,
    from,
    tenant,
    user,
    parent,
    shared,
    author,
    soft_delete,
    read,
    write,
    create,
    update,
    search,
  } = entry;
  return {
    from: from === `public.${name}` ? undefined : from,
    as: entry.as === as ? undefined : entry.as,
    tenant,
    user,
    parent,
    shared,
    author: author?.length === 1 ? author[0] : author,
    soft_delete,
    read,
    write,
    create,
    update,
    delete: entry.delete || undefined,
    search,
  };
}

export function configText(proposed: Proposed): string {
  const { as, members, tokenHook, tables } = proposed;
  const entries = Object.fromEntries(tables.map(({ entry }) => [entry.name, fieldsOfEntry(entry, proposed)]));
  const lines = [
    ...linesOf('as', as, '  ', 0),
    ...(members
      ? linesOf('members', { ...members, from: members.from.replace(/^public\./, '') }, '  ', 1)
      : []),
    ...(tokenHook ? linesOf('token_hook', tokenHook, '  ', 0) : []),
    ...linesOf('tables', entries, '  ', 2),
  ];
  return `import { defineConfig } from '@nexus/auth';

// Keys reach only what is listed here. After a change, run \`nexus-keys push\`.
export default defineConfig({
${lines.join('\n')}
});
`;
}
