import { z } from 'zod';
import { messageObject, type Method } from '../actors/operation';
import { clientAddress } from '../../platform/http/client-address';
import { reportLeaks } from '../keys/leaks';
import { authorizeOperation } from './forward-auth';
import { type GuardedOperation, serviceOperation } from './kinds';
import { secretScanningOperation } from './secret-scanning';
import { settleOperation, verifyOperation } from './verify-route';
import { whoamiOperation } from './whoami';

const METHODS = ['GET', 'HEAD', 'POST', 'PUT', 'PATCH', 'DELETE', 'OPTIONS'] as const;

const reportLeak = serviceOperation({
  method: 'POST',
  path: '/keys/report-leak',
  summary: 'Report leaked keys, which are revoked at once',
  body: z.object({
    keys: z
      .array(z.string().max(1024, 'must be at most 1,024 characters'))
      .min(1, 'must have a key')
      .max(100, 'must have at most 100 keys'),
  }),
  response: messageObject,
  status: 202,
  async run({ instance, request, body }) {
    await reportLeaks(
      instance,
      body.keys,
      clientAddress(request.headers, instance.config.TRUSTED_PROXY_HOPS),
    );
    return { message: 'Thank you. Any real key in this report is now revoked' };
  },
});

const authorize = Object.fromEntries(
  METHODS.map((method) => [`authorize${method}`, authorizeOperation(method)]),
);

export const verificationOperations = {
  verify: verifyOperation,
  settle: settleOperation,
  whoami: whoamiOperation,
  reportLeak,
  secretScanning: secretScanningOperation,
  ...(authorize as Record<`authorize${Method}`, GuardedOperation>),
};
