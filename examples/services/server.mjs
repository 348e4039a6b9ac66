import { createServer } from 'node:http';

const { NEXUS_URL, NEXUS_SERVICE_KEY, PORT = 4000 } = process.env;

async function verify(request, scopes) {
  const response = await fetch(`${NEXUS_URL}/api/keys/verify`, {
    method: 'POST',
    headers: { Authorization: `Bearer ${NEXUS_SERVICE_KEY}` },
    body: JSON.stringify({
      key: request.headers['x-api-key'] ?? request.headers.authorization ?? '',
      scopes,
      ip: request.socket.remoteAddress,
      method: request.method,
      endpoint: request.url,
    }),
    signal: AbortSignal.timeout(6000),
  });
  if (!response.ok) throw new Error(`Nexus Keys answered ${response.status}`);
  return response.json();
}

createServer(async (request, response) => {
  const verdict = await verify(request, ['read']).catch((error) => {
    console.error(error.message);
    return { status: 503, code: 'UNAVAILABLE', error: 'Try again shortly', headers: { 'Retry-After': '1' } };
  });
  const body = verdict.valid
    ? { hello: verdict.key.owner.label }
    : { error: verdict.error, code: verdict.code };
  response.writeHead(verdict.status, { ...verdict.headers, 'Content-Type': 'application/json' });
  response.end(JSON.stringify(body));
}).listen(PORT, '127.0.0.1', () => console.log('Listening'));
