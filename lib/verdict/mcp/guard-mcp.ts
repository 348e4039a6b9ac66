import { z } from 'zod';
import { refuse, type VerifiedKey } from '../../platform/base/verdicts';
import { inFlight } from '../../platform/concurrency/in-flight';
import { isForeign, preflightResponse, withCors } from '../../platform/http/cors';
import { parseExactJson } from '../../platform/http/exact-json';
import { excerpt } from '../../platform/input/fields';
import type { Instance } from '../../platform/instance/instance';
import { describeAttempt } from '../verify/attempt';
import { meets } from '../verify/decide';
import type { Bill } from '../guard/bill';
import { guard, type Handle, isResponse } from '../guard/guard';
import { assertDeclared, checkOptions } from '../guard/options';
import { guardAsking } from '../guard/require-scopes';
import { warnOfUnknownScopes } from '../verify/unknown-scopes';
import { editAnswers } from './answers';
import { type Message, readMessage, type ToolCall } from './message';
import { type McpOptions, mcpOptions, type McpRequestOptions } from './options';

type McpHandler<Req> = (request: Req, options: McpRequestOptions) => Response | Promise<Response>;

type Handler<Req> = (request: Req, options: McpRequestOptions, bill?: Bill) => Response | Promise<Response>;

const MCP_HEADERS = ['Mcp-Session-Id', 'MCP-Protocol-Version'];

const toolList = z.looseObject({
  id: z.unknown(),
  result: z.looseObject({ tools: z.array(z.looseObject({ name: z.string() })) }),
});

const failure = z.union([
  z.object({ id: z.unknown(), error: z.object({}) }),
  z.object({ id: z.unknown(), result: z.object({ isError: z.literal(true) }) }),
]);

const unknownTool = ({ id, params }: ToolCall) =>
  Response.json({
    jsonrpc: '2.0',
    id,
    error: { code: -32602, message: `Unknown tool: ${excerpt(params.name)}` },
  });

const authInfoOf = (key: VerifiedKey, token = ''): McpRequestOptions['authInfo'] => ({
  token,
  clientId: key.id,
  scopes: key.scopes,
  ...(key.expires_at && { expiresAt: Math.floor(Date.parse(key.expires_at) / 1000) }),
  extra: { key },
});

function guardServer(instance: Instance, options: McpOptions, whose: 'app' | 'own') {
  const { tools, refundErrors, cors, ...server } = checkOptions('guardMcp', mcpOptions, options);
  const toolRules = new Map(Object.entries(tools));
  assertDeclared(instance, 'guardMcp', server);
  for (const [name, rules] of toolRules) assertDeclared(instance, `guardMcp's tool ${name}`, rules);
  const rulesOf = (name: string) => toolRules.get(name) ?? toolRules.get('*');

  function onlyCallable(message: unknown, scopes: string[], call?: ToolCall): unknown {
    const list = toolList.safeParse(message).data;
    if (!list || list.id === call?.id) return message;
    const { result } = list;
    const unmet = [...toolRules.values()].filter((rules) => !meets(scopes, rules));
    // A tool that is never listed is never refused, so this is where its misspelt scope shows. Nothing waits for it.
    void inFlight(instance).track(warnOfUnknownScopes(instance, unmet));
    result.tools = result.tools.filter(({ name }) => {
      const rules = rulesOf(name);
      return rules && meets(scopes, rules);
    });
    // A gateway may serve a public list to any key.
    if ('cacheScope' in result || 'ttlMs' in result) result.cacheScope = 'private';
    return list;
  }

  async function review(
    response: Response,
    { call, lists }: Message,
    scopes: string[],
    refund?: () => Promise<void>,
  ) {
    // The transport turned the call away, so no tool ran.
    if (response.status >= 400) await refund?.();
    if (!response.ok || !(lists || refund)) return response;
    return editAnswers(response, async (message) => {
      if (refund && failure.safeParse(message).data?.id === call?.id)
        await inFlight(instance).track(refund());
      return lists ? onlyCallable(message, scopes, call) : message;
    });
  }

  async function answer<Req extends Request>(request: Req, handler: Handler<Req>, foreign: boolean) {
    const attempt = describeAttempt(instance, request);
    const message = foreign ? {} : await readMessage(request, whose === 'own' ? parseExactJson : undefined);
    const { body, method, call, fault } = message;
    const tool = call && rulesOf(call.params.name);
    const subject = call ? `tool:${call.params.name}` : method;
    if (subject) attempt.endpoint = `${new URL(request.url).pathname} ${subject}`;

    const handle: Handle = async (key, { refund, bill }) => {
      if (fault) throw fault as Error;
      if (call && !tool) return unknownTool(call);
      const authInfo = authInfoOf(key, attempt.credentials[0]);
      const response = await handler(request, { authInfo, parsedBody: body }, bill);
      // Anything else is the guard's to report.
      if (!isResponse(response)) return response;
      return review(response, message, key.scopes, refundErrors && tool?.spend ? refund : undefined);
    };
    if (foreign)
      return guard(
        attempt,
        { ...server, refusal: refuse('CROSS_SITE', 'Pages of this origin may not call this server') },
        handle,
      );
    if (!tool) return guard(attempt, { ...server, cost: 0, exempt: 'periods' }, handle);
    const { spend, scopes, ...rest } = tool;
    const rules = { ...server, ...rest, scopes: [...new Set([...server.scopes, ...scopes])] };
    if (typeof spend === 'function')
      return guardAsking(attempt, rules, (key) => spend(call.params.arguments, key), handle);
    return guard(attempt, whose === 'own' ? { ...rules, spendOnCommit: spend } : { ...rules, spend }, handle);
  }

  return <Req extends Request = Request>(handler: Handler<Req>) =>
    async (request: Req): Promise<Response> => {
      const foreign = cors !== undefined && isForeign(request, cors);
      if (cors && !foreign && request.method === 'OPTIONS') return preflightResponse(request, cors);
      const response = await inFlight(instance).track(answer(request, handler, foreign));
      return cors ? withCors(response, request, cors, MCP_HEADERS) : response;
    };
}

/** Guards a streamable HTTP server. Every message needs a key, and only a call of a tool is charged. */
export const guardMcp = (
  instance: Instance,
  options: McpOptions = {},
): (<Req extends Request = Request>(handler: McpHandler<Req>) => (request: Req) => Promise<Response>) =>
  guardServer(instance, options, 'app');

/** The same for a server of our own, which gets long numbers unrounded, and pays a tool's `spend` with the bill. */
export const guardOwnMcp = (instance: Instance, options: McpOptions) => guardServer(instance, options, 'own');
