import { randomUUID } from 'node:crypto';
import { setTimeout as sleep } from 'node:timers/promises';
import { createNexusKeys } from '@nexus/auth';
import { context, propagation, SpanStatusCode, trace } from '@opentelemetry/api';
import { InMemorySpanExporter, NodeTracerProvider, SimpleSpanProcessor } from '@opentelemetry/sdk-trace-node';
import { afterAll, beforeAll, beforeEach, expect, onTestFinished, test } from 'vitest';
import { freePort } from '../../cli/system/ports';
import { createKey, inParallel, signUp, signUpAdmin } from '../support';
import { callRoute } from '../support/plans';

const exporter = new InMemorySpanExporter();
const provider = new NodeTracerProvider({ spanProcessors: [new SimpleSpanProcessor(exporter)] });
const nexus = createNexusKeys({ logLevel: 'silent' });
const verdicts = () => exporter.getFinishedSpans().filter(({ name }) => name === 'nexus.verdict');

beforeAll(async () => {
  // An SDK may start after the first verdict.
  await nexus.verifyKey('early');
  provider.register();
});
beforeEach(() => exporter.reset());
afterAll(async () => {
  for (const api of [trace, context, propagation]) api.disable();
  await nexus.close();
});

test('requests that share a statement each have one span, under their own parent', async () => {
  const key = await createKey(await signUp(), { scopes: ['read'], rate_limit_per_minute: 15 });
  const route = nexus.requireScopes(['read'])(() => new Response());
  const expected = await inParallel(20, () =>
    trace.getTracer('app').startActiveSpan('request', async (span) => {
      const { status, headers } = await callRoute(route, key);
      const attributes = {
        'nexus.outcome': { 200: 'VALID', 429: 'RATE_LIMITED' }[status],
        'nexus.request.id': headers.get('x-request-id'),
        'nexus.key.id': key.id,
        'nexus.owner.id': key.owner.id,
        'nexus.owner.type': 'user',
      };
      return [span.spanContext().spanId, attributes];
    }),
  );
  const spans = verdicts().map((span) => [span.parentSpanContext.spanId, span.attributes]);
  expect(spans).toHaveLength(20);
  expect(Object.fromEntries(spans)).toEqual(Object.fromEntries(expected));
  expect(verdicts().filter(({ status }) => status.code === SpanStatusCode.ERROR)).toEqual([]);
});

test('the span has ended when the handler starts', async () => {
  const route = nexus.requireScopes([])(() => sleep(0, Response.json(verdicts().length)));
  expect(await (await callRoute(route, await createKey(await signUp()))).json()).toBe(1);
});

test('no span holds a secret or an email, even one that is a name or a tenant', async () => {
  const email = `${randomUUID()}@example.com`;
  const keys = [
    await createKey(await signUp(), { name: email }),
    await createKey(await signUpAdmin(), { owner: `tenant:${email}` }),
  ];
  const wrong = `${keys[0].id}.${keys[1].key.split('.')[1]}`;
  for (const key of [...keys.map((each) => each.key), wrong, email]) await nexus.verifyKey(key);
  const outcomes = verdicts().map(({ attributes }) => attributes['nexus.outcome']);
  expect(outcomes).toEqual(['VALID', 'VALID', 'INVALID_KEY', 'INVALID_KEY']);
  const text = JSON.stringify(
    verdicts().map(({ attributes, events, status }) => [attributes, events, status]),
  );
  for (const hidden of ['@', ...keys.map(({ key }) => key.split('.')[1])]) expect(text).not.toContain(hidden);
});

test('an outage is an error, which does not quote its cause', async () => {
  const databaseUrl = `postgresql://postgres:hidden@127.0.0.1:${await freePort()}/postgres`;
  const away = createNexusKeys({ databaseUrl, logLevel: 'silent' });
  onTestFinished(() => away.close());
  const route = away.requireScopes([])(() => new Response());
  expect((await callRoute(route, await createKey(await signUp()))).status).toBe(503);
  expect(
    verdicts().map(({ attributes, status, events }) => [attributes['nexus.outcome'], status, events]),
  ).toEqual([['UNAVAILABLE', { code: SpanStatusCode.ERROR }, []]]);
});
