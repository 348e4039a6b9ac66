/** Whether a browser says that the request came from one of our own pages. Saying nothing does not count. */
export function isSameOrigin(headers: Headers, ...ourUrls: (string | undefined)[]): boolean {
  const site = headers.get('sec-fetch-site');
  const origin = headers.get('origin');
  if (site && site !== 'same-origin') return false;
  if (!origin) return site !== null;
  if (!URL.canParse(origin)) return false;

  const ours = [
    headers.get('host'),
    headers.get('x-forwarded-host'),
    ...ourUrls.map((url) => url && new URL(url).host),
  ];
  return ours.includes(new URL(origin).host);
}

/** Whether a browser says that the request came from another site's page. Every browser says where a write is from. */
export const isCrossSite = ({ headers, url }: Request, siteUrl: string | undefined) =>
  (headers.has('sec-fetch-site') || headers.has('origin')) && !isSameOrigin(headers, siteUrl, url);
