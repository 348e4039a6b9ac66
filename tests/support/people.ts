import { randomUUID } from 'node:crypto';
import { apiClient } from './tables';

/** Accounts that never sign in, by name. Each has `id` and `email`. */
export async function addUsers({ sql }, ...names: string[]) {
  const users = {};
  for (const name of names) {
    const user = (users[name] = { id: randomUUID(), email: `${name}-${randomUUID()}@example.com` });
    await sql(
      `insert into auth.users (id, email, aud, role) values ($1, $2, 'authenticated', 'authenticated')`,
      [user.id, user.email],
    );
  }
  return users;
}

/** `nexus.handlers({ user })` as one person calls it, for a tenant or for themselves. */
export function handlersFor(nexus, person, tenantId?) {
  const routes = nexus.handlers({ basePath: '/nexus', user: () => person });
  function send(request) {
    const url = new URL(request.url);
    if (tenantId) url.searchParams.set('owner', `tenant:${tenantId}`);
    return routes[request.method](new Request(url, request));
  }
  const call = apiClient(send, 'https://app.example.com/nexus', '');
  call.newKey = async (scopes, fields = {}) => {
    const { status, body, text } = await call('POST', '/keys/generate', {
      name: randomUUID(),
      scopes,
      ...fields,
    });
    if (status !== 200) throw new Error(text);
    return body;
  };
  return call;
}
