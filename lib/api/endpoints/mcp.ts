import { z } from 'zod';
import type { DeclaredTable } from '../config/check';
import { invalid, NexusError } from '../../platform/base/errors';
import type { VerifiedKey } from '../../platform/base/verdicts';
import type { Bill } from '../../verdict/guard/bill';
import { LongNumber } from '../../platform/http/exact-json';
import { bodyTooLarge, MIB } from '../../platform/http/input';
import { errorReply } from '../../platform/http/respond';
import { guardOwnMcp } from '../../verdict/mcp/guard-mcp';
import { type Action, actionsOn, misfit, rulesOf } from '../rows/endpoints';
import type { Catalogue } from '../tables/cache';
import type { Table } from '../tables/table';
import type { ListParameter } from '../rows/listing';
import { ROUTES } from './rest';
import { Rows } from '../rows/rows';
import { bodySchema, listParameters, objectSchema, summaryOf } from '../rows/schemas';
import type { JsonSchema } from '../tables/types';
import { wouldBeRounded } from '../rows/values';

// A stateless server of tools answers four methods. The SDK's is not used, because a bundler would fail on its import
// in every app that lacks it.

/** The newest first. */
const VERSIONS = ['2025-11-25', '2025-06-18', '2025-03-26'];

const rpcRequest = z.object({
  id: z.union([z.string(), z.number()]),
  method: z.string(),
  params: z
    .object({
      protocolVersion: z.string().optional(),
      name: z.string().optional(),
      arguments: z.record(z.string(), z.unknown()).optional(),
    })
    .default({}),
});

function inputSchema(table: Table, action: Action) {
  if (action === 'create') return bodySchema(table, action);
  if (action === 'list')
    return objectSchema(
      listParameters(table).map(({ name, schema, description }) => [name, { ...schema, description }]),
    );
  const fields = action === 'update' ? Object.entries(bodySchema(table, action).properties) : [];
  const id: JsonSchema = { ...table.key.type.schema, description: `The row's ${table.key.name}` };
  return objectSchema([...fields, ['id', id]], ['id']);
}

const describeTool = (table: Table, action: Action) => ({
  name: `${action}_${table.entry.name}`,
  description: [summaryOf(table, action), table.comment].filter(Boolean).join('. '),
  inputSchema: inputSchema(table, action),
  annotations: {
    readOnlyHint: ROUTES[action].method === 'GET',
    destructiveHint: ['update', 'delete'].includes(action),
  },
});

function textOf(field: string, value: unknown): string {
  if (value instanceof LongNumber) throw wouldBeRounded(value);
  if (typeof value === 'string' || typeof value === 'number' || typeof value === 'boolean')
    return String(value);
  throw invalid(field, value === undefined ? 'is required' : 'must be a string, a number or a boolean');
}

async function act(rows: Rows, action: Action, args: Record<string, unknown>, bill?: Bill): Promise<string> {
  if (action === 'list') {
    const given = Object.entries(args).filter(([name, value]) => !(name === 'cursor' && value === null));
    // An empty list would otherwise be no filter at all.
    const valuesOf = (value: unknown) =>
      Array.isArray(value) && value.length > 0 ? (value as unknown[]) : [value];
    return rows.list(
      given.flatMap(([name, value]) =>
        valuesOf(value).map((each): ListParameter => [
          name,
          each instanceof LongNumber ? each : textOf(name, each),
        ]),
      ),
    );
  }
  if (action === 'create') return (await rows.create(args, bill)).json;
  const { id, ...fields } = args;
  if (action === 'update') return rows.update(textOf('id', id), fields);
  const [other] = Object.keys(fields);
  if (other !== undefined) throw invalid('arguments', 'must have only id');
  return action === 'get'
    ? rows.get(textOf('id', id))
    : rows.delete(textOf('id', id)).then(() => '{"deleted":true}');
}

/** The tables' tools over streamable HTTP. The guard hides those whose scopes a key lacks. */
export function mcpRoute(catalogue: Catalogue, { title, cors = [] }: { title: string; cors?: string[] }) {
  const { instance, entries } = catalogue;
  const tools = new Map<string, { entry: DeclaredTable; action: Action }>(
    entries.flatMap((entry) =>
      actionsOn(entry).map((action) => [`${action}_${entry.name}`, { entry, action }] as const),
    ),
  );

  async function call(key: VerifiedKey, name: string, args: Record<string, unknown>, bill?: Bill) {
    // The guard has turned away any other name.
    const { entry, action } = tools.get(name) as { entry: DeclaredTable; action: Action };
    try {
      if (Buffer.byteLength(JSON.stringify(args)) > MIB) throw bodyTooLarge(MIB);
      const text = await act(await Rows.open(catalogue, entry, key), action, args, bill);
      return { content: [{ type: 'text', text }] };
    } catch (error) {
      if (!(error instanceof NexusError) || error.status >= 500) throw error;
      return {
        content: [{ type: 'text', text: errorReply(instance, error, key.request_id).body }],
        isError: true,
      };
    }
  }

  async function resultOf(key: VerifiedKey, { method, params }: z.output<typeof rpcRequest>, bill?: Bill) {
    if (method === 'ping') return {};
    if (method === 'tools/call') return call(key, params.name ?? '', params.arguments ?? {}, bill);
    if (method === 'initialize') {
      const protocolVersion = VERSIONS.find((version) => version === params.protocolVersion) ?? VERSIONS[0];
      return { protocolVersion, capabilities: { tools: {} }, serverInfo: { name: title, version: '1' } };
    }
    if (method !== 'tools/list') return undefined;
    const tables = (await catalogue.describeAll()).filter(({ entry }) => !misfit(entry, key));
    return {
      tools: tables.flatMap((table) => actionsOn(table.entry).map((action) => describeTool(table, action))),
    };
  }

  const rules = Object.fromEntries(
    [...tools].map(([name, { entry, action }]) => [name, rulesOf(entry, action)]),
  );
  return guardOwnMcp(instance, { tools: rules, cors })(async (request, { authInfo, parsedBody }, bill) => {
    const version = request.headers.get('mcp-protocol-version');
    if (version && !VERSIONS.includes(version))
      throw invalid('MCP-Protocol-Version', `must be one of ${VERSIONS.join(', ')}`);
    const message = rpcRequest.safeParse(parsedBody).data;
    if (!message) {
      const isNotice = z
        .object({ method: z.string(), id: z.undefined().optional() })
        .safeParse(parsedBody).success;
      if (isNotice) return new Response(null, { status: 202 });
      throw invalid('body', 'must be one JSON-RPC request or notification');
    }
    const result = await resultOf(authInfo.extra.key, message, bill);
    const answer = result ? { result } : { error: { code: -32601, message: 'Method not found' } };
    return Response.json({ jsonrpc: '2.0', id: message.id, ...answer });
  });
}
