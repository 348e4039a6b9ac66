import { reasonOf } from './errors';

interface Failure {
  code?: string;
  address?: string;
  hostname?: string;
}

/** A pattern for a failure's code and message, and what to do about it. The first that matches is the one. */
type Remedies = [RegExp, string][];

function networkRemedies(url: string, ca: string, root: string): Remedies {
  return [
    [/^ERR_TLS_CERT_ALTNAME_INVALID/, `The server's TLS certificate is for another name. Use that in ${url}`],
    [
      /^CERT_(HAS_EXPIRED|NOT_YET_VALID)/,
      "Renew the server's TLS certificate, or correct this machine's clock",
    ],
    [
      /^(SELF_SIGNED_CERT|DEPTH_ZERO_SELF_SIGNED|UNABLE_TO_(GET_ISSUER|VERIFY_LEAF)|CERT_SIGNATURE)/,
      `The server's TLS certificate is not from a trusted root. Set ${ca} to the PEM text of ${root}`,
    ],
    [/^ENOTFOUND/, `That host name is unknown. Correct it in ${url}`],
    [/^EAI_AGAIN/, "The host name could not be looked up. Check this machine's DNS"],
    [/^ECONNREFUSED/, `Nothing listens there. Start the server, or correct the host and port in ${url}`],
  ];
}

const wrongPassword = (url: string) =>
  `Correct the user and password in ${url}, with any special characters percent-encoded`;

const USE_POOLER = "Use the pooler's address in DATABASE_URL, which has IPv4";

// A pooler gives one code to all its refusals (Supavisor XX000, PgBouncer 08P01), so only the text tells.
const DATABASE: Remedies = [
  ...networkRemedies(
    'DATABASE_URL',
    'DATABASE_CA',
    "its root certificate, which Supabase offers in the project's database settings",
  ),
  [
    /^53300|max (client|pools)|no more connections|check ?out|query_wait_timeout/i,
    "Every connection is taken. Lower DATABASE_POOL_SIZE, raise the pooler's size, or use its transaction mode (port 6543 on Supabase)",
  ],
  [
    /SSL (connection is )?required|no encryption/i,
    'The server requires TLS. Set DATABASE_CA, or add sslmode=verify-full to DATABASE_URL',
  ],
  [/does not support SSL/, 'The server has no TLS. Turn it on there, or put sslmode=disable in DATABASE_URL'],
  [
    /tenant.*not found/i,
    "The pooler knows no such project. The user in DATABASE_URL must be postgres.PROJECT, the host that project's pooler, and the project not paused",
  ],
  [
    /allow_list|pg_hba/,
    'The server does not let this machine in. Add its address to the network restrictions',
  ],
  [/^28|password|authentication (failed|error)|no such user/i, wrongPassword('DATABASE_URL')],
  [/^3D000|no such database/, 'Correct the database name in DATABASE_URL'],
  [
    /^ENOENT.*open/,
    'DATABASE_URL names a certificate file that is not there. DATABASE_CA takes the text instead',
  ],
  [
    /timeout exceeded when trying to connect/,
    "This instance's connections are all busy, or still connecting",
  ],
  [
    /^(ETIMEDOUT|E(NET|HOST)UNREACH)|timeout expired|connection timeout/,
    'Check the host and port in DATABASE_URL, and any firewall on the way',
  ],
];

const REDIS: Remedies = [
  ...networkRemedies('REDIS_URL', 'REDIS_CA', 'its root certificate'),
  [/WRONGPASS|NOAUTH|invalid password/, wrongPassword('REDIS_URL')],
  [/CERTIFICATE_REQUIRED/, 'The server asks for a TLS client certificate. Set tls-auth-clients to no there'],
  [/max number of clients/, 'Every connection is taken. Raise maxclients on the server'],
  [/OOM /, 'Redis is full. Raise its maxmemory'],
  [/READONLY/, 'That is a replica. Name the primary in REDIS_URL'],
  [/NOPERM/, 'Let the user in REDIS_URL run scripts on the keys nexus:*'],
];

const attemptsOf = (error: unknown) =>
  (error instanceof AggregateError ? error.errors : [error ?? {}]) as Failure[];

const lacksIpv6 = (error: unknown) =>
  attemptsOf(error).every(
    ({ code = '', address = '' }) =>
      /^E(NETUNREACH|HOSTUNREACH|ADDRNOTAVAIL|AFNOSUPPORT)$/.test(code) && address.includes(':'),
  );

function remedyAmong(remedies: Remedies, error: unknown): string | undefined {
  const texts = attemptsOf(error).map((attempt) => `${attempt.code ?? ''} ${reasonOf(attempt)}`);
  return remedies.find(([pattern]) => texts.some((text) => pattern.test(text)))?.[1];
}

const explain = (error: unknown, remedy: string | undefined) =>
  remedy ? `${reasonOf(error).trim().replace(/\.$/, '')}. ${remedy}.` : reasonOf(error);

export function adviseOnDatabase(error: unknown): string | undefined {
  if (lacksIpv6(error)) return `That host has only IPv6, which this machine lacks. ${USE_POOLER}`;
  const { code, hostname = '' } = attemptsOf(error)[0] ?? {};
  // Without IPv6, the system reports a name that has no other address as unknown.
  if (code === 'ENOTFOUND' && /^db\.\w+\.supabase\.co$/.test(hostname)) {
    return `A project's direct host has only IPv6, and no address while the project is paused. ${USE_POOLER}`;
  }
  return remedyAmong(DATABASE, error);
}

/** Why no connection to Postgres could be made, with the remedy if the failure shows it. */
export const explainDatabaseFailure = (error: unknown) => explain(error, adviseOnDatabase(error));

/** Why Redis cannot be used, with the remedy that the failure shows, or else `otherwise`. */
export function explainRedisFailure(error: unknown, otherwise: string): string {
  const noIpv6 = 'That host has only IPv6, which this machine lacks. Use another in REDIS_URL';
  return explain(error, lacksIpv6(error) ? noIpv6 : (remedyAmong(REDIS, error) ?? otherwise));
}
