import { profileObject } from '../../owners/profile';
import type { ManagementOperation } from '../operation';

export const ownerOperations = {
  profile: {
    method: 'GET',
    path: '/api/me',
    summary: 'Describe the signed-in user',
    scope: null,
    response: profileObject,
  },
} as const satisfies Record<string, ManagementOperation>;
