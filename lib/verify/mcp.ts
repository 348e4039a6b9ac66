import { z } from 'zod';
import { invalid } from '../base/errors';
import type { Spend } from '../base/limits';
import type { Rules, VerifiedKey } from '../base/verdicts';
import { inFlight } from '../concurrency/in-flight';
import { MIB, parseJson, readBytes } from '../http/input';
import { excerpt } from '../input/fields';
import type { Instance } from '../instance/instance';
import { spendField } from '../limits/fields';
import { describeAttempt } from './attempt';
import { guard } from './guard';
import { checkOptions, guardAsking, ruleFields } from './require-scopes';

type SpendFunction = (args: Record<string, unknown>, key: VerifiedKey) => Spend | Promise<Spend>;

export interface McpToolRules extends Partial<Pick<Rules, 'scopes' | 'anyOf' | 'cost'>> {
  /** A function gets the call's arguments, which the SDK has not checked yet. */
  spend?: Spend | SpendFunction;
}

export interface McpOptions extends Partial<Pick<Rules, 'scopes' | 'mode' | 'owner'>> {
  /** What each tool needs and spends, by name. With this, no other tool can be called unless there is a `*`. */
  tools?: Record<string, McpToolRules>;
}

/** The second argument of the SDK's `transport.handleRequest`. */
export interface McpRequestOptions {
  authInfo: {
    token: string;
    clientId: string;
    scopes: string[];
    expiresAt?: number;
    extra: { key: VerifiedKey };
  };
  parsedBody: unknown;
}

type McpHandler<Req> = (request: Req, options: McpRequestOptions) => Response | Promise<Response>;

const MAX_BYTES = 4 * MIB;

const mcpOptions = z.strictObject({
  scopes: ruleFields.scopes.default([]),
  mode: ruleFields.mode,
  owner: ruleFields.owner,
  tools: z
    .record(
      z.string(),
      z.strictObject({
        scopes: ruleFields.scopes.default([]),
        anyOf: ruleFields.anyOf,
        cost: ruleFields.cost,
        spend: z
          .union([spendField, z.custom<SpendFunction>((value) => typeof value === 'function')])
          .optional(),
      }),
    )
    .default({ '*': { scopes: [] } }),
});

const anyMessage = z.object({ method: z.string() });
const toolCall = z.object({
  id: z.union([z.string(), z.number()]),
  params: z.object({ name: z.string(), arguments: z.record(z.string(), z.unknown()).default({}) }),
});

interface Message {
  body?: unknown;
  method?: string | undefined;
  call?: z.output<typeof toolCall> | undefined;
  /** Kept until the key has been judged. */
  fault?: unknown;
}

async function readMessage(request: Request): Promise<Message> {
  if (request.method !== 'POST') return {};
  try {
    const body = parseJson(await readBytes(request, MAX_BYTES));
    const messages = Array.isArray(body) ? (body as unknown[]) : [body];
    const methods = messages.map((message) => anyMessage.safeParse(message).data?.method);
    const [first, second] = messages.filter((_, nth) => methods[nth] === 'tools/call');
    // Or they would count as one request.
    if (second) throw invalid('body', 'must have at most one tools/call');
    const call = toolCall.safeParse(first).data;
    if (first && !call) throw invalid('body', "must have a tools/call's id, name and arguments");
    return { body, method: methods[0], call };
  } catch (fault) {
    return { fault };
  }
}

const unknownTool = ({ id, params }: NonNullable<Message['call']>) =>
  Response.json({
    jsonrpc: '2.0',
    id,
    error: { code: -32602, message: `Unknown tool: ${excerpt(params.name)}` },
  });

/** Guards a streamable HTTP server. Every message needs a key, and only a call of a tool is charged. */
export function guardMcp(instance: Instance, options: McpOptions = {}) {
  const { tools, ...server } = checkOptions('guardMcp', mcpOptions, options);
  const toolRules = new Map(Object.entries(tools));

  async function answer<Req extends Request>(request: Req, handler: McpHandler<Req>) {
    const attempt = describeAttempt(instance, request);
    const { body, method, call, fault } = await readMessage(request);
    const tool = call && (toolRules.get(call.params.name) ?? toolRules.get('*'));
    const subject = call ? `tool:${call.params.name}` : method;
    if (subject) attempt.endpoint = `${new URL(request.url).pathname} ${subject}`;

    function handle(key: VerifiedKey) {
      if (fault) throw fault as Error;
      if (call && !tool) return unknownTool(call);
      const authInfo = {
        token: attempt.credentials[0] ?? '',
        clientId: key.id,
        scopes: key.scopes,
        ...(key.expires_at && { expiresAt: Math.floor(Date.parse(key.expires_at) / 1000) }),
        extra: { key },
      };
      return handler(request, { authInfo, parsedBody: body });
    }
    if (!tool) return guard(attempt, { ...server, cost: 0, exempt: 'periods' }, handle);
    const { spend, scopes, ...rest } = tool;
    const rules = { ...server, ...rest, scopes: [...new Set([...server.scopes, ...scopes])] };
    return typeof spend === 'function'
      ? guardAsking(attempt, rules, (key) => spend(call.params.arguments, key), handle)
      : guard(attempt, { ...rules, spend }, handle);
  }

  return <Req extends Request = Request>(handler: McpHandler<Req>) =>
    (request: Req): Promise<Response> =>
      inFlight(instance).track(answer(request, handler));
}
