import { z } from 'zod';
import { normalizeRange } from '../base/addresses';
import { normalizeCertificates } from './pem';

type Environment = Record<string, string | undefined>;

export class ConfigError extends Error {
  override name = 'ConfigError';
}

/** By name, because the instance may come from another bundle's copy of this module. */
export const isConfigError = (error: unknown) => error instanceof Error && error.name === 'ConfigError';

function wholeNumber(min: number, max: number) {
  const error = `must be a whole number from ${min} to ${max}`;
  return z.string().regex(/^\d+$/, error).transform(Number).pipe(z.number().min(min, error).max(max, error));
}

function url(example: string, ...protocols: string[]) {
  return z
    .string('is not set')
    .refine(
      (value) => URL.canParse(value) && protocols.includes(new URL(value).protocol),
      `must be a URL like ${example}`,
    );
}

/** Whether a password's `#`, `/` or `?` has ended the host early, which leaves the real `@` further on. */
function hasRawPassword(value: string): boolean {
  if (!/^[^/]*\/\/[^/?#]*:[^/?#]*[/?#].*@/s.test(value)) return false;
  if (!URL.canParse(value)) return true;
  const { username, port, pathname, searchParams, hash } = new URL(value);
  if (hash) return true;
  if (username && port) return false;
  // A parameter's value may hold one, as in /postgres?user=app@server.
  return !pathname || [pathname, ...searchParams.keys()].some((part) => part.includes('@'));
}

const serverUrl = (example: string, ...protocols: string[]) =>
  z
    .string('is not set')
    .refine(
      (value) => !hasRawPassword(value),
      'must have its password percent-encoded: write # as %23, / as %2F and ? as %3F',
    )
    .pipe(url(example, ...protocols));

const redisUrl = serverUrl('redis://host:6379', 'redis:', 'rediss:').refine(
  (value) => !/%(?![\da-f]{2}).*@/i.test(value),
  'must have its password percent-encoded: write % as %25',
);

const certificates = z
  .string()
  .transform(normalizeCertificates)
  .pipe(z.string('must be the whole text of a PEM certificate, from its BEGIN line to its END line'));

const webUrl = (example: string) => url(example, 'http:', 'https:').transform((v) => v.replace(/\/+$/, ''));

function oneOf<const T extends string>(...values: T[]) {
  return z
    .string()
    .toLowerCase()
    .pipe(z.enum(values, `must be one of ${values.join(', ')}`));
}

const flag = oneOf('true', 'false', '1', '0')
  .transform((value) => value === 'true' || value === '1')
  .default(false);

const token = z.string().min(16, 'must be at least 16 characters');

const commaList = z.string('is not set').transform((value) => value.split(',').map((item) => item.trim()));

const addressRanges = z
  .string()
  .transform((value) => value.replace(/^(true|1)$/i, '0.0.0.0/0,::/0').replace(/^(false|0)$/i, ''))
  .pipe(commaList)
  .transform((ranges) => ranges.filter(Boolean))
  .refine(
    (ranges) => ranges.every(normalizeRange),
    'must be true, false, or a list of addresses and CIDR ranges',
  )
  .default([]);

const secret = z
  .string()
  .regex(/^[\w+/-]{43}=?$/, 'must be 32 bytes in base64 (make one with: openssl rand -base64 32)')
  .transform((value) => Buffer.from(value, 'base64'));

// Next.js fixes a base path when it builds, and one build serves every installation.
const siteUrl = webUrl('https://keys.example.com').refine(
  (value) => !/^[^/]*\/\/[^/?#]*[/?#]|@/.test(value),
  'must be an origin alone, like https://keys.example.com: the dashboard cannot be served under a path',
);

const headerNames = commaList
  .transform((names) => names.filter(Boolean).map((name) => name.toLowerCase()))
  .refine(
    (names) => names.every((name) => /^[a-z\d_-]+$/.test(name)),
    'must be a comma-separated list of header names',
  )
  .default([]);

/** The Postgres roles that a key can act as. */
export const KEY_ROLES = ['authenticated', 'eco_key_holder'] as const;
export type KeyRole = (typeof KEY_ROLES)[number];

const settings = z.object({
  DATABASE_URL: serverUrl('postgresql://user:password@host:5432/postgres', 'postgres:', 'postgresql:'),
  DATABASE_CA: certificates.optional(),
  DATABASE_POOL_SIZE: wholeNumber(1, 100).default(7),
  DATABASE_TIMEOUT_SECONDS: wholeNumber(1, 3600).default(30),
  SUPABASE_URL: webUrl('https://project.supabase.co').optional(),
  SUPABASE_PUBLISHABLE_KEY: z.string().optional(),
  SUPABASE_SECRET_KEY: z.string().optional(),
  // Checked only when a token is signed: an app may have these for purposes of its own.
  SUPABASE_SIGNING_KEY: z.string().optional(),
  SUPABASE_JWT_SECRET: z.string().optional(),
  SITE_URL: siteUrl.optional(),
  TURNSTILE_SITE_KEY: z.string().optional(),
  HCAPTCHA_SITE_KEY: z.string().optional(),
  SIGN_INS_PER_MINUTE: wholeNumber(1, 1_000_000).default(10),
  CHANGES_PER_MINUTE: wholeNumber(1, 1_000_000_000).default(600),
  REDIS_URL: redisUrl.optional(),
  REDIS_CA: certificates.optional(),
  REDIS_CLUSTER: flag,
  RATE_LIMIT_PER_MINUTE: wholeNumber(1, 1_000_000_000).default(1000),
  API_KEY_HEADERS: headerNames,
  API_KEY_PREFIX: z
    .string()
    .regex(/^[a-z0-9]{2,16}$/, 'must be 2 to 16 lower-case letters and digits')
    .optional(),
  API_KEY_MODE: oneOf('any', 'live', 'test').default('any'),
  API_KEY_ROLE: oneOf(...KEY_ROLES).default('authenticated'),
  API_KEY_DEFAULT_EXPIRY_DAYS: wholeNumber(1, 365).optional(),
  API_KEY_ROTATION_GRACE_HOURS: wholeNumber(0, 720).default(24),
  API_KEY_MAX_PER_USER: wholeNumber(1, 10_000_000).default(10),
  API_KEY_MAX_PER_ORG: wholeNumber(1, 10_000_000).default(100),
  API_KEY_ENCRYPTION_KEY: commaList.pipe(z.tuple([secret], secret)),
  ORG_MAX_PER_USER: wholeNumber(0, 100_000).default(10),
  TRUSTED_PROXY_HOPS: wholeNumber(0, 10).default(0),
  LOG_RETENTION_DAYS: wholeNumber(1, 3650).default(30),
  CRON_SECRET: token.optional(),
  METRICS_TOKEN: token.optional(),
  SECRET_SCANNING_KEYS_URL: url(
    'https://api.github.com/meta/public_keys/secret_scanning',
    'http:',
    'https:',
  ).optional(),
  SECRET_SCANNING_KEYS_TOKEN: z
    .string()
    .regex(/^[!-~]+$/, 'must be the token alone, in ASCII with no spaces')
    .optional(),
  WEBHOOK_ALLOW_PRIVATE: addressRanges,
  LOG_LEVEL: oneOf('debug', 'info', 'warn', 'error', 'silent').default('info'),
  HOST: z.string().default('127.0.0.1'),
  PORT: wholeNumber(0, 65_535).default(3000),
});

export type Config = z.output<typeof settings>;

export const SETTING_NAMES = settings.keyof().options;

const ALIASES: Partial<Record<keyof Config, string[]>> = {
  DATABASE_URL: ['POSTGRES_URL'],
  SUPABASE_URL: ['NEXT_PUBLIC_SUPABASE_URL'],
  SUPABASE_PUBLISHABLE_KEY: ['NEXT_PUBLIC_SUPABASE_PUBLISHABLE_KEY', 'NEXT_PUBLIC_SUPABASE_ANON_KEY'],
};

/** The variable that gives a setting: its own name, or an alias. */
function sourceOf(name: keyof Config, env: Environment): string {
  // A blank DATABASE_URL asks for the local stack, whatever else is set.
  if (name === 'DATABASE_URL' && env[name] !== undefined) return name;
  return [name, ...(ALIASES[name] ?? [])].find((alias) => env[alias]?.trim()) ?? name;
}

/** A setting's text under its own name or an alias. A blank value counts as unset. */
export function rawSetting(name: keyof Config, env: Environment = process.env): string | undefined {
  return env[sourceOf(name, env)]?.trim() || undefined;
}

type CamelCase<Name extends string> = Name extends `${infer First}_${infer Rest}`
  ? `${Lowercase<First>}${Capitalize<CamelCase<Rest>>}`
  : Lowercase<Name>;

type OptionValue<Value> = Value extends readonly unknown[] ? string | readonly string[] : Value;

/** Each setting under its name in camelCase. Undefined leaves it to the environment, and null unsets it. */
export type SettingOptions = {
  [
    Name in Exclude<keyof Config, 'WEBHOOK_ALLOW_PRIVATE' | 'SUPABASE_SIGNING_KEY'> as CamelCase<Name>
  ]?: OptionValue<Config[Name]> | null;
} & {
  webhookAllowPrivate?: boolean | string | readonly string[] | null;
  supabaseSigningKey?: string | object | null;
};

export const optionName = (name: string) =>
  name.toLowerCase().replace(/_(.)/g, (_, letter: string) => letter.toUpperCase()) as keyof SettingOptions;

const optionText = (name: keyof Config, value: SettingOptions[keyof SettingOptions]) =>
  name === 'SUPABASE_SIGNING_KEY' && value && typeof value === 'object'
    ? JSON.stringify(value)
    : String((value as string | null) ?? '');

function parse<T>(schema: z.ZodType<T>, env: Environment, options?: SettingOptions): T {
  const given = (name: keyof Config) => options?.[optionName(name)];
  const textOf = (name: keyof Config) =>
    given(name) === undefined ? rawSetting(name, env) : optionText(name, given(name)).trim() || undefined;
  const result = schema.safeParse(Object.fromEntries(SETTING_NAMES.map((name) => [name, textOf(name)])));
  if (result.success) return result.data;

  // Values stay out of the message: most of them are secrets.
  const problems = result.error.issues.map(({ path, message }) => {
    const name = path[0] as keyof Config;
    const option = `the option ${optionName(name)}`;
    if (given(name) !== undefined) return `${name}, given as ${option}, ${message}`;
    return `${sourceOf(name, env)} ${message}${options && !textOf(name) ? `, nor is ${option}` : ''}`;
  });
  throw new ConfigError([...new Set(problems)].join('; '));
}

/** Checks only the named settings, for commands that do not need the rest. */
export function readSettings<Name extends keyof Config>(
  names: Name[],
  env: Environment = process.env,
  options?: SettingOptions,
) {
  const shape = Object.fromEntries(names.map((name) => [name, settings.shape[name]]));
  return parse<unknown>(z.object(shape), env, options) as Pick<Config, Name>;
}

export const parseConfig = (env: Environment, options?: SettingOptions): Config =>
  parse(settings, env, options);

/** Supabase Auth's address. Only signing in needs it: an app that just verifies keys can leave it unset. */
export function supabaseSettings({ SUPABASE_URL: url, SUPABASE_PUBLISHABLE_KEY: key }: Config) {
  if (!url) throw new ConfigError('SUPABASE_URL is not set');
  if (!key) throw new ConfigError('SUPABASE_PUBLISHABLE_KEY is not set');
  return { url, key };
}
