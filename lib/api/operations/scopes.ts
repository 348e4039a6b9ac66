import { z } from 'zod';
import { scopeObject } from '../../scopes/catalogue';
import type { ManagementOperation } from '../operation';

const catalogue = z.object({ scopes: z.array(scopeObject) });

export const scopeOperations = {
  list: {
    method: 'GET',
    path: '/api/scopes',
    summary: 'List the scope catalogue',
    scope: 'keys.read',
    response: catalogue,
  },
} as const satisfies Record<string, ManagementOperation>;
