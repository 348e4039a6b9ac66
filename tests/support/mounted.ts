/** `nexus.handlers()` behind the face of `jsonClient`, for one person. Paths start with /api, as our own do. */
export function mountedApi(nexus, grant, headers = {}) {
  const authorize = typeof grant === 'function' ? grant : () => grant;
  const routes = nexus.handlers({ basePath: '/app/keys', authorize });
  return async (method, path, body?) => {
    const text = typeof body === 'string' ? body : JSON.stringify(body);
    const request = new Request(`https://app.example.com${path.replace(/^\/api/, '/app/keys')}`, {
      method,
      headers,
      body: text,
    });
    const response = await (routes[method] ?? routes.POST)(request);
    const isJson = response.headers.get('content-type').includes('json');
    return {
      status: response.status,
      headers: response.headers,
      body: await response[isJson ? 'json' : 'text'](),
    };
  };
}
