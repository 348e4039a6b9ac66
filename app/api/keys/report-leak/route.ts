import { verificationOperations } from '@/lib/api/operations/verification';
import { serviceRoute } from '@/lib/api/routes';
import { getConfig } from '@/lib/config';
import { clientAddress } from '@/lib/http/client-address';
import { reportLeaks } from '@/lib/keys/leaks';

export const POST = serviceRoute(verificationOperations.reportLeak, async ({ request, body }) => {
  await reportLeaks(body.keys, clientAddress(request.headers, getConfig().TRUSTED_PROXY_HOPS));
  return { message: 'Thank you. Any real key in this report is now revoked' };
});
