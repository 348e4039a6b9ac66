import { z } from 'zod';
import { REFUSAL_STATUS } from '../../platform/base/verdicts';
import { readAddress } from '../../platform/http/client-address';
import { type Incoming, jsonFields } from '../../platform/http/input';
import { type Reply, uncachedReply } from '../../platform/http/respond';
import { parseFields } from '../../platform/input/fields';
import type { Instance } from '../../platform/instance/instance';
import { quotaObject } from '../keys/fields';
import { keyObject } from '../keys/objects';
import { metLimitFields, spendField } from '../../verdict/limits/fields';
import { settlementObject, settleRequest, settleSpend } from '../../verdict/limits/settle';
import { scopeNameField } from '../scopes/catalogue';
import type { Attempt, Service } from '../../verdict/verify/attempt';
import type { PipelineRules } from '../../verdict/verify/verdict';
import { verify } from '../../verdict/verify/pipeline';
import { likelyService, ServiceChanged } from '../../verdict/verify/service';
import { anyOfField, costField, ruleFields } from '../../verdict/guard/options';
import { reportedAttempt, toVerification } from '../../verdict/guard/verify-key';
import { answerKeyHolder, serving } from './key-holder';
import type { GuardedOperation } from './kinds';

export const neededScopesField = z.array(scopeNameField).max(100, 'must have at most 100 scopes');

const verifyRequest = z.object({
  key: z.string().describe('The key that the client presented, with or without its scheme'),
  scopes: neededScopesField.default([]),
  any_of: anyOfField(neededScopesField)
    .optional()
    .describe('The key must also hold all of one of these lists'),
  mode: ruleFields.mode,
  cost: costField.optional(),
  spend: spendField.optional().describe('What to charge for each meter, until the request is settled'),
  ip: z
    .string()
    .refine((ip) => readAddress(ip) !== null, 'must be an IP address')
    .nullish()
    .describe("The client's address, with or without a port. Without it, a key with an allowlist is refused"),
  method: z
    .string()
    .regex(/^[A-Za-z_-]{1,20}$/, 'must be an HTTP method')
    .toUpperCase()
    .optional(),
  endpoint: z.string().optional(),
  user_agent: z.string().nullish(),
});

const verifiedKey = keyObject
  .pick({
    id: true,
    name: true,
    scopes: true,
    test_mode: true,
    metadata: true,
    expires_at: true,
    allowed_ips: true,
    rate_limit_per_minute: true,
    limits: true,
  })
  .extend({
    via: z.literal('key'),
    owner: keyObject.shape.owner.extend({ user_id: z.string().nullable() }),
    acting_user: keyObject.shape.acting_user,
    acting_aal: z.enum(['aal1', 'aal2']).nullable(),
    quota: quotaObject.nullable(),
    request_id: z.string(),
  })
  .meta({ id: 'VerifiedKey' });

const answerFields = {
  request_id: z.string().describe("The id of the client's request, in the log and for settling"),
  status: z.int().describe('The status to answer the client with'),
  rate_limit: z
    .object({ limit: z.int(), remaining: z.int(), reset: z.int() })
    .optional()
    .describe('As the X-RateLimit headers'),
  headers: z.record(z.string(), z.string()).describe('The headers to answer the client with'),
};

const verification = z.union([
  z.object({ valid: z.literal(true), code: z.literal('VALID'), key: verifiedKey, ...answerFields }),
  z.object({
    valid: z.literal(false),
    code: z.enum(Object.keys(REFUSAL_STATUS)),
    error: z.string(),
    ...metLimitFields,
    ...answerFields,
  }),
]);

const access = { scopes: ['keys.verify'] };
// All of a service's traffic passes through its one key, whose rate limit would otherwise cap every client.
const serviceRules: PipelineRules = { ...access, exempt: 'windows' };

const readBody = async <Schema extends z.ZodObject>(request: Incoming, schema: Schema) =>
  parseFields(schema, jsonFields(await request.bytes()));

const forService = (service: Attempt, work: () => Promise<unknown>) =>
  answerKeyHolder(service, serviceRules, work);

async function readClient(instance: Instance, request: Incoming) {
  const body = await readBody(request, verifyRequest);
  const { key, scopes, any_of, mode, cost, spend, ip, user_agent } = body;
  const { method = 'POST', endpoint = '/api/keys/verify' } = body;
  const attempt = reportedAttempt(instance, key, { ip, method, endpoint, user_agent });
  return { attempt, rules: { scopes, anyOf: any_of, mode, cost, spend, remote: true } };
}

async function verifyClient(caller: Attempt, request: Incoming): Promise<Reply> {
  const judge = async ({ attempt, rules }: Awaited<ReturnType<typeof readClient>>, service?: Service) =>
    toVerification(await verify({ ...attempt, service }, rules), attempt.id, rules);
  const likely = likelyService(caller, serviceRules);
  const reading = likely && readClient(caller.instance, request);
  // A bad body is the long way's to report, since the service's key comes first.
  const client = await reading?.catch(() => undefined);
  try {
    if (client) return uncachedReply(await judge(client, likely), caller.id);
  } catch (error) {
    if (!(error instanceof ServiceChanged)) throw error;
  }
  return forService(caller, async () => judge(await (reading ?? readClient(caller.instance, request))));
}

const settleForClient = (service: Attempt, request: Incoming) =>
  forService(service, async () => settleSpend(service.instance, await readBody(request, settleRequest)));

export const settleOperation: GuardedOperation = {
  method: 'POST',
  path: '/keys/settle',
  summary: "Replace a verified request's spend with the true amounts",
  access,
  body: settleRequest,
  response: settlementObject,
  serve: serving(settleForClient),
};

export const verifyOperation: GuardedOperation = {
  method: 'POST',
  path: '/keys/verify',
  summary: "Verify a client's key on behalf of a service",
  access,
  body: verifyRequest,
  response: verification,
  serve: serving(verifyClient),
};
