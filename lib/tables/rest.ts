import type { DeclaredTable } from '../app-config/check';
import { invalid } from '../base/errors';
import { guard, type Handle } from '../guard/guard';
import { MIB, readBytes } from '../http/input';
import { excerpt } from '../input/fields';
import { describeAttempt } from '../verify/attempt';
import { type Action, ownerTypeOf, Rows, rulesOf } from './actions';
import type { Catalogue } from './catalogue';
import { noSuchRow } from './failures';
import { parseBody } from './values';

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

/** One action on a table, as a guarded route. `segment` is the id in its path. */
export function serveRest(
  catalogue: Catalogue,
  entry: DeclaredTable,
  action: Action,
  request: Request,
  segment = '',
) {
  const handle: Handle = async (key, refund) => {
    const rows = await Rows.open(catalogue, entry, key);
    const parameters = [...new URL(request.url).searchParams];
    if (action === 'list') return jsonResponse(await rows.list(parameters));
    // Or `DELETE /notes/1?status=done` would seem to have a condition.
    if (parameters[0]) throw invalid(excerpt(parameters[0][0]), 'is not known: only a list takes parameters');
    const id = decodeId(segment);
    if (action === 'get') return jsonResponse(await rows.get(id));
    if (action === 'delete') return rows.delete(id).then(() => new Response(null, { status: 204 }));

    const fields = parseBody(await readBytes(request, MIB));
    if (action === 'update') return jsonResponse(await rows.update(id, fields));
    const { json, replayed } = await rows.create(fields, request.headers.get('idempotency-key'));
    const response = jsonResponse(json, 201);
    if (replayed) {
      response.headers.set(REPLAYED, 'true');
      await refund();
    }
    return response;
  };
  const rules = { ...rulesOf(entry, action), owner: ownerTypeOf(entry) } as const;
  return guard(describeAttempt(catalogue.instance, request), rules, handle);
}
