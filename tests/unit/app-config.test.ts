import { createNexusKeys } from '@nexus/auth';
import { expect, test } from 'vitest';
import { checkConfig } from '../../lib/api/config/check';

const table = { tenant: 'team_id', read: ['id'] };
const plan = (meter, more = {}) => ({ limits: [{ meter, limit: 1, per: 'day' }], ...more });

test('a table brings its scopes, which the file may describe', () => {
  const tables = { notes: table, todos: { ...table, write: ['text'] } };
  const config = checkConfig({ scopes: { 'todos.write': 'Tick them off' }, tables }, 'file');
  expect(config.scopes.map(({ name, description, includes }) => [name, description, includes])).toEqual([
    ['todos.write', 'Tick them off', ['todos.read']],
    ['notes.read', 'Read notes', []],
    ['todos.read', 'Read todos', []],
  ]);
  expect(config.tables.map(({ from }) => from)).toEqual(['public.notes', 'public.todos']);
  expect(checkConfig({}, 'file')).toEqual({ scopes: [], meters: [], plans: [], tables: [] });
});

test.each([
  [undefined, 'the config is required'],
  [{ scope: {} }, 'the config has an unknown field: scope'],
  [{ scopes: ['chat'] }, 'scopes must be an object'],
  [{ scopes: { Chat: '' } }, 'scopes.Chat has a name that must be'],
  [JSON.parse('{ "scopes": { "__proto__": "" } }'), 'scopes.__proto__ has a name'],
  [{ scopes: { admin: '' } }, 'scopes.admin is built in'],
  [{ scopes: { a: { include: [] } } }, 'scopes.a has an unknown field: include'],
  [
    { scopes: { a: { includes: ['b'] } } },
    'scopes.a.includes has an unknown scope, "b". The choices are: a,',
  ],
  [{ scopes: { a: { includes: ['b'] }, b: { includes: ['a'] } } }, 'scopes.a.includes makes a cycle'],
  [{ meters: ['cost'] }, 'meters must not have cost'],
  [{ meters: ['tokens'], plans: { pro: plan('token') } }, 'plans.pro.limits has an unknown meter, "token"'],
  [{ plans: { pro: { limit: [] } } }, 'plans.pro has an unknown field: limit'],
  [{ plans: { pro: plan('cost', { scopes: ['a'] }) } }, 'plans.pro.scopes has an unknown scope'],
  [{ plans: { a: plan('cost', { default: true }), b: plan('cost', { default: true }) } }, 'plans.b.default'],
  [{ tables: { Notes: table } }, 'tables.Notes has a name that'],
  [{ tables: { notes: { read: ['id'] } } }, 'tables.notes must have exactly one of tenant and user'],
  [{ tables: { notes: { ...table, user: 'a' } } }, 'tables.notes must have exactly one'],
  [{ tables: { notes: { ...table, write: ['team_id'] } } }, 'tables.notes.write must not have "team_id"'],
  [{ tables: { notes: { ...table, delete: true } } }, 'tables.notes.delete needs write'],
])('%j is refused, by its field', (config, message) => {
  expect(() => createNexusKeys({ config })).toThrow(`createNexusKeys: ${message}`);
});

test('a name that the config lacks throws where the route is defined, with the choices', () => {
  const { requireScopes, guardMcp } = createNexusKeys({
    config: { scopes: { read: '' }, meters: ['tokens'] },
  });
  const [scope, meter] = [/unknown scope, "raed".*read, admin/, /unknown meter, "token".*tokens/];
  expect(() => requireScopes(['raed'])).toThrow(scope);
  expect(() => requireScopes([], { anyOf: [['read'], ['raed']] })).toThrow(scope);
  expect(() => requireScopes([], { spend: { token: 1 } })).toThrow(meter);
  expect(() => guardMcp({ scopes: ['raed'] })).toThrow(scope);
  expect(() => guardMcp({ tools: { say: { scopes: ['raed'] } } })).toThrow(scope);
  expect(() => guardMcp({ tools: { say: { spend: { token: 1 } } } })).toThrow(meter);
  expect(requireScopes(['read', 'keys.read'], { spend: { tokens: 1 } })).toBeTypeOf('function');
});
