import { redactSecrets } from '../base/redact';

// Only these fields: Postgres errors also carry `detail`, which quotes the offending row.
function describeError(error: unknown): object {
  if (!(error instanceof Error)) return { message: String(error) };
  const { name, message, stack, cause } = error;
  const code = 'code' in error ? error.code : undefined;
  // An outage fails every request alike, and where it did so says nothing.
  return {
    name,
    message,
    code,
    stack: code === 'UNAVAILABLE' ? undefined : stack,
    cause: cause instanceof Error ? cause.message : undefined,
  };
}

const LEVELS = ['debug', 'info', 'warn', 'error'] as const;

type Level = (typeof LEVELS)[number];

/** The shape of pino's loggers, and near enough the console's. A failure is passed as `err`. */
export type Logger = Record<Level, (fields: object, message: string) => void>;

export const isLogger = (value: unknown): value is Logger =>
  LEVELS.every((level) => typeof (value as Partial<Logger> | null)?.[level] === 'function');

// Deno would ask for a permission of its own.
const hostname = () => ('Deno' in globalThis ? undefined : process.getBuiltinModule?.('node:os')?.hostname());

function writeLine(level: Level, fields: object, msg: string): void {
  const origin = { time: new Date().toISOString(), pid: process.pid, hostname: hostname() };
  console.log(JSON.stringify({ level, ...origin, ...fields, msg }));
}

/** Sends what is at least as grave as `lowest` to `logger`, or as JSON lines to the console. Secrets reach neither. */
export function createLog(lowest: Level | 'silent', logger?: Logger): Logger {
  function method(level: Level): Logger[Level] {
    if (lowest === 'silent' || LEVELS.indexOf(level) < LEVELS.indexOf(lowest)) return () => undefined;
    return (given, message) => {
      const described = 'err' in given ? { ...given, err: describeError(given.err) } : given;
      const text = JSON.stringify(described, (_, value: unknown) =>
        typeof value === 'string' ? redactSecrets(value) : value,
      );
      const fields = JSON.parse(text) as object;
      if (logger) logger[level](fields, message);
      else writeLine(level, fields, message);
    };
  }
  return { debug: method('debug'), info: method('info'), warn: method('warn'), error: method('error') };
}
