import { readFileSync } from 'node:fs';
import type pg from 'pg';

/** Where Postgres is, and the PEM text of the root that its certificate must lead to. */
export interface DatabaseAddress {
  url: string;
  ca?: string;
}

/** The driver's options for an address. */
export function driverOptions({ url, ca }: DatabaseAddress): pg.ClientConfig {
  const [base, query] = url.split(/\?(.*)/s);
  const params = new URLSearchParams(query);
  const mode = params.get('sslmode') ?? '';
  if (!ca || mode === 'disable') {
    if (params.has('uselibpqcompat')) return { connectionString: url };
    // What pg takes these modes to mean, with a long warning that a later version will stop verifying.
    return { connectionString: url.replace(/(?<=[?&]sslmode=)(prefer|require|verify-ca)\b/, 'verify-full') };
  }

  const [cert, key] = [params.get('sslcert'), params.get('sslkey')].map((file) =>
    file ? readFileSync(file, 'utf8') : undefined,
  );
  // Any of these in the URL makes pg drop the `ssl` option.
  for (const name of ['ssl', 'sslmode', 'sslrootcert', 'sslcert', 'sslkey', 'sslnegotiation']) {
    params.delete(name);
  }
  return { connectionString: `${base}?${params.toString()}`, ssl: { ca, cert, key } };
}
