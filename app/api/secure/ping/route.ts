import { requireScopes } from '@nexus/auth';

export const GET = requireScopes([])((_request, key) => Response.json({ message: 'pong', key_id: key.id }));
