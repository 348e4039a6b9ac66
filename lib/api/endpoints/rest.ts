import type { DeclaredTable } from '../config/check';
import { invalid } from '../../platform/base/errors';
import { guard, type Handle } from '../../verdict/guard/guard';
import { LongNumber, parseExactJson } from '../../platform/http/exact-json';
import { fieldsOf, MIB, readBytes } from '../../platform/http/input';
import { excerpt } from '../../platform/input/fields';
import { describeAttempt } from '../../verdict/verify/attempt';
import { type Action, ownerTypeOf, rulesOf } from '../rows/endpoints';
import type { Catalogue } from '../tables/cache';
import { noSuchRow } from '../rows/failures';
import { Rows } from '../rows/rows';

export const ROUTES: Record<Action, { method: string; hasId: boolean }> = {
  list: { method: 'GET', hasId: false },
  get: { method: 'GET', hasId: true },
  create: { method: 'POST', hasId: false },
  update: { method: 'PATCH', hasId: true },
  delete: { method: 'DELETE', hasId: true },
};

export const REPLAYED = 'Idempotent-Replayed';

const jsonResponse = (json: string, status = 200) =>
  new Response(json, { status, headers: { 'Content-Type': 'application/json' } });

function decodeId(segment: string): string {
  try {
    return decodeURIComponent(segment);
  } catch {
    throw noSuchRow();
  }
}

async function readRow(request: Request, { write = [] }: DeclaredTable): Promise<Record<string, unknown>> {
  const bytes = await readBytes(request, MIB);
  if (bytes.length === 0 && write.length === 0) return {};
  // A body that was lost on the way would otherwise make a row of nulls.
  if (bytes.length === 0) throw invalid('body', 'is required, and must be a JSON object');
  const body = parseExactJson(bytes);
  return Object.fromEntries(fieldsOf(body instanceof LongNumber ? body.text : body));
}

/** One action on a table, as a guarded route. `segment` is the id in its path. */
export function serveRest(
  catalogue: Catalogue,
  entry: DeclaredTable,
  action: Action,
  request: Request,
  segment = '',
) {
  const handle: Handle = async (key, { bill }) => {
    const rows = await Rows.open(catalogue, entry, key);
    const parameters = [...new URL(request.url).searchParams];
    if (action === 'list') return jsonResponse(await rows.list(parameters));
    // Or `DELETE /notes/1?status=done` would seem to have a condition.
    if (parameters[0]) throw invalid(excerpt(parameters[0][0]), 'is not known: only a list takes parameters');
    const id = decodeId(segment);
    if (action === 'get') return jsonResponse(await rows.get(id));
    if (action === 'delete') return rows.delete(id).then(() => new Response(null, { status: 204 }));

    const fields = await readRow(request, entry);
    if (action === 'update') return jsonResponse(await rows.update(id, fields));
    const { json, replayed } = await rows.create(fields, bill, request.headers.get('idempotency-key'));
    const response = jsonResponse(json, 201);
    if (replayed) response.headers.set(REPLAYED, 'true');
    return response;
  };
  const { spend, ...rules } = rulesOf(entry, action);
  const attempt = describeAttempt(catalogue.instance, request);
  return guard(attempt, { ...rules, spendOnCommit: spend, owner: ownerTypeOf(entry) }, handle);
}
