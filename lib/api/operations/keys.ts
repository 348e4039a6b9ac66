import { z } from 'zod';
import * as schemas from '../../keys/schemas';
import { type ManagementOperation, messageObject } from '../operation';

export const keyOperations = {
  create: {
    method: 'POST',
    path: '/api/keys/generate',
    summary: 'Create a key',
    scope: 'keys.write',
    body: schemas.createKeyRequest,
    response: schemas.issuedKeyObject,
  },
  list: {
    method: 'GET',
    path: '/api/keys/list',
    summary: "List an owner's keys",
    scope: 'keys.read',
    query: schemas.listKeysRequest,
    response: schemas.keyListObject,
  },
  revoke: {
    method: 'POST',
    path: '/api/keys/revoke',
    summary: 'Revoke a key for good',
    scope: 'keys.write',
    body: schemas.revokeKeyRequest,
    response: messageObject.extend({ key_id: z.string() }),
  },
} as const satisfies Record<string, ManagementOperation>;
