import { verifyKey } from '@nexus/auth';

const request = new Request('http://localhost/reports', { headers: { 'X-API-Key': process.env.KEY } });
const verdict = await verifyKey(request, { scopes: ['read'] });

console.log(verdict.status, verdict.valid ? verdict.key.owner.label : verdict.code);
