import { z } from 'zod';
import { invalid, NexusError } from '../../platform/base/errors';
import type { VerifiedKey } from '../../platform/base/verdicts';
import { bodyTooLarge, MIB } from '../../platform/http/input';
import { errorReply } from '../../platform/http/respond';
import type { Instance } from '../../platform/instance/instance';
import type { Bill } from '../../verdict/guard/bill';
import { guardOwnMcp } from '../../verdict/mcp/guard-mcp';
import { describeAll, type Endpoint } from './endpoint';
import { type Arguments, describeTool, inputOf } from './tools';

// A stateless server of tools answers four methods. The SDK's is not used, because a bundler would fail on its import
// in every app that lacks it.

/** The newest first. */
const VERSIONS = ['2025-11-25', '2025-06-18', '2025-03-26'];

/** What a tool says where its route answers 204. */
const DELETED = '{"deleted":true}';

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

const rpcNotification = z.object({ method: z.string(), id: z.undefined().optional() });

const textContent = (text: string | null) => ({ content: [{ type: 'text', text }] });

async function callTool(
  instance: Instance,
  endpoint: Endpoint,
  key: VerifiedKey,
  args: Arguments,
  bill?: Bill,
) {
  try {
    if (Buffer.byteLength(JSON.stringify(args)) > MIB) throw bodyTooLarge(MIB);
    const refusal = await endpoint.rules.refusalFor(key);
    if (refusal) throw refusal;
    const { json } = await endpoint.run({
      ...inputOf(endpoint.route, args),
      key,
      idempotencyKey: null,
      bill,
    });
    return textContent(json ?? DELETED);
  } catch (error) {
    if (!(error instanceof NexusError) || error.status >= 500) throw error;
    return { ...textContent(errorReply(instance, error, key.request_id).body), isError: true };
  }
}

/** The guard then takes out those whose scopes the key lacks. */
async function listTools(endpoints: Endpoint[], key: VerifiedKey) {
  const refusals = await Promise.all(endpoints.map(({ rules }) => rules.refusalFor(key)));
  const fitting = endpoints.filter((_, place) => !refusals[place]);
  return { tools: (await describeAll(fitting)).map(describeTool) };
}

/** The endpoints as tools, over streamable HTTP. */
export function mcpRoute(
  instance: Instance,
  endpoints: Endpoint[],
  { title, cors = [] }: { title: string; cors?: string[] },
) {
  const byName = new Map(endpoints.map((endpoint) => [endpoint.name, endpoint]));

  /** Undefined for a method that we lack. */
  async function resultOf(key: VerifiedKey, { method, params }: z.output<typeof rpcRequest>, bill?: Bill) {
    switch (method) {
      case 'ping':
        return {};
      case 'initialize': {
        const protocolVersion = VERSIONS.find((version) => version === params.protocolVersion) ?? VERSIONS[0];
        return { protocolVersion, capabilities: { tools: {} }, serverInfo: { name: title, version: '1' } };
      }
      case 'tools/list':
        return listTools(endpoints, key);
      case 'tools/call': {
        // The guard has turned away any other name.
        const endpoint = byName.get(params.name ?? '') as Endpoint;
        return callTool(instance, endpoint, key, params.arguments ?? {}, bill);
      }
      default:
        return undefined;
    }
  }

  const tools = Object.fromEntries(
    endpoints.map(({ name, rules: { scopes, cost, spend } }) => [name, { scopes, cost, spend }]),
  );
  return guardOwnMcp(instance, { tools, cors })(async (request, { authInfo, parsedBody }, bill) => {
    const version = request.headers.get('mcp-protocol-version');
    if (version && !VERSIONS.includes(version))
      throw invalid('MCP-Protocol-Version', `must be one of ${VERSIONS.join(', ')}`);
    const message = rpcRequest.safeParse(parsedBody).data;
    if (!message) {
      if (rpcNotification.safeParse(parsedBody).success) return new Response(null, { status: 202 });
      throw invalid('body', 'must be one JSON-RPC request or notification');
    }
    const result = await resultOf(authInfo.extra.key, message, bill);
    const answer = result ? { result } : { error: { code: -32601, message: 'Method not found' } };
    return Response.json({ jsonrpc: '2.0', id: message.id, ...answer });
  });
}
