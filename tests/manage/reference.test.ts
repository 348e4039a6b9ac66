import { readdirSync } from 'node:fs';
import path from 'node:path';
import { Validator } from '@seriousme/openapi-schema-validator';
import { expect, test } from 'vitest';
import { jsonClient, ok } from '../support';
import { assertDocumented } from '../support/reference';

const fetchDocument = () => ok(jsonClient()('GET', '/api/openapi.json'));

test('the document is valid OpenAPI 3.1', async () => {
  const validator = new Validator();
  expect(await validator.validate(await fetchDocument())).toEqual({ valid: true });
  expect(validator.version).toBe('3.1');
});

test('the document has every route, and no other', async () => {
  const files = readdirSync('app/api', { recursive: true }).filter(
    (file) => file.endsWith('route.ts') && !file.includes('...'),
  );
  const routes = [];
  for (const file of files) {
    const methods = Object.keys(await import(path.resolve('app/api', file))).filter((name) =>
      /^[A-Z]+$/.test(name),
    );
    routes.push(
      ...methods.map((method) => `${method} /api/${path.dirname(file).replace(/\[(\w+)\]/g, '{$1}')}`),
    );
  }
  const documented = Object.entries((await fetchDocument()).paths).flatMap(([template, methods]) =>
    Object.keys(methods).map((method) => `${method.toUpperCase()} ${template}`),
  );
  expect(documented.sort()).toEqual(routes.sort());
});

test("a request's limits are in the document", async () => {
  const { schema } = (await fetchDocument()).paths['/api/keys/generate'].post.requestBody.content[
    'application/json'
  ];
  expect(schema.required.sort()).toEqual(['name', 'scopes']);
  expect(schema.properties).toMatchObject({
    name: { maxLength: 100 },
    scopes: { type: 'array', maxItems: 100 },
    expires_in_days: { minimum: 1, maximum: 365 },
  });
});

test('a response that strays from the document fails its test', () => {
  const check =
    (body, status = 200) =>
    () =>
      assertDocumented('GET', '/api/secure/ping', Response.json(body, { status }), body);
  expect(check({ message: 'pong', key_id: 'a' })).not.toThrow();
  expect(check({ message: 'pong' })).toThrow('key_id');
  expect(check({ message: 'pong', key_id: 'a', key_hash: 'b' })).toThrow('additional');
  expect(check({}, 418)).toThrow('not in the reference');
});

test('a method that a route lacks gets a JSON error', async () => {
  expect(await jsonClient()('GET', '/api/keys/generate')).toMatchObject({
    status: 405,
    body: { code: 'METHOD_NOT_ALLOWED' },
  });
});
