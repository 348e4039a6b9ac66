import { UUID_PATTERN } from '../../platform/base/ids';
import { isStorable } from '../../platform/input/fields';
import type { JsonSchema } from '../endpoints/json-schema';

/** How the values of one Postgres type travel. Postgres gets each as text, and has the last word on it. */
export interface ValueType {
  schema: JsonSchema & { type?: string };
  /** What a value must be, to end a sentence. */
  wanted: string;
  accepts(text: string): boolean;
  /** A number that JSON would round, and so a string. A client may still send a number. */
  digits?: true;
  /** Compared without regard to case. */
  folded?: true;
  /** It rounds a number itself, so a long one loses nothing on the way. */
  rounds?: true;
  /** The strings that Postgres also holds and gives, though `schema` does not describe them. */
  unusual?: string;
}

const text = (wanted: string, accepts: ValueType['accepts'] = () => true, more = {}): ValueType => ({
  schema: { type: 'string', ...more },
  wanted,
  accepts: (value) => isStorable(value) && accepts(value),
});

const matches = (pattern: RegExp) => (value: string) => pattern.test(value);

function wholeNumber(bits: bigint): ValueType {
  const edge = 2n ** (bits - 1n);
  return {
    schema: { type: 'integer', format: 'int32' },
    wanted: `a whole number from ${-edge} to ${edge - 1n}`,
    accepts: (value) => /^(0|-?[1-9]\d{0,18})$/.test(value) && BigInt(value) >= -edge && BigInt(value) < edge,
  };
}

const withUnusual = (type: ValueType, unusual: string): ValueType => {
  const isUnusual = matches(new RegExp(unusual));
  return { ...type, unusual, accepts: (value) => type.accepts(value) || isUnusual(value) };
};

const NOT_FINITE = '^(NaN|-?Infinity)$';

const isDecimal = matches(/^-?\d+(\.\d+)?(e[+-]?\d{1,4})?$/i);
const float = withUnusual(
  { schema: { type: 'number' }, wanted: 'a number', accepts: isDecimal, rounds: true },
  NOT_FINITE,
);
const decimal: ValueType = {
  ...text('a decimal number, like "12.50"', isDecimal, { examples: ['12.50'] }),
  digits: true,
};
const anyText = text('text with no NUL');
const json: ValueType = { schema: {}, wanted: 'JSON', accepts: () => true };

const DAY = '\\d{4}-\\d\\d-\\d\\d';
const CLOCK = '\\d\\d:\\d\\d(:\\d\\d(\\.\\d{1,9})?)?';
const ZONE = '(Z|[+-]\\d\\d(:?\\d\\d|:\\d\\d:\\d\\d)?)';
// Postgres would also take "tomorrow", and would drop a time from a date and an offset from a time that has no zone.
const time = (example: string, pattern: string, format?: string) =>
  text(`ISO 8601, like ${example}`, matches(new RegExp(`^${pattern}$`, 'i')), {
    format,
    examples: [example],
  });

/** Adds the values that ISO 8601 lacks: the two infinities, years after 9999, and years before 1. */
const onCalendar = (type: ValueType, clock = '') =>
  withUnusual(type, `^(-?infinity|\\d{5,7}-\\d\\d-\\d\\d${clock}|${DAY}${clock} BC)$`);

/** By the name in pg_type. */
const TYPES: Record<string, ValueType> = {
  bool: { schema: { type: 'boolean' }, wanted: 'true or false', accepts: matches(/^(true|false)$/) },
  int2: wholeNumber(16n),
  int4: wholeNumber(32n),
  int8: {
    ...wholeNumber(64n),
    schema: { type: 'string', pattern: '^-?\\d+$', examples: ['1'] },
    digits: true,
  },
  numeric: withUnusual(decimal, NOT_FINITE),
  float4: float,
  float8: float,
  text: anyText,
  varchar: anyText,
  bpchar: anyText,
  citext: { ...anyText, folded: true },
  uuid: text('a UUID', (value) => UUID_PATTERN.test(value.toLowerCase()), { format: 'uuid' }),
  inet: text('an IP address'),
  cidr: text('a range of IP addresses'),
  date: onCalendar(time('2030-01-31', DAY, 'date')),
  timestamptz: onCalendar(
    time('2030-01-31T12:00:00Z', `${DAY}([T ]${CLOCK}${ZONE}?)?`, 'date-time'),
    `T${CLOCK}\\+00:00`,
  ),
  timestamp: onCalendar(time('2030-01-31T12:00:00', `${DAY}([T ]${CLOCK}(Z|\\+00:00)?)?`), `T${CLOCK}`),
  time: time('12:00:00', CLOCK),
  timetz: time('12:00:00+01:00', CLOCK + ZONE),
  interval: withUnusual(time('P1DT12H', 'P[\\d.TYMWDHS-]+'), '^-?infinity$'),
  json,
  jsonb: json,
};

export const isJson = (type: ValueType) => type === json;

/** Undefined for a type that we cannot serve. `length` is a `varchar`'s or a `char`'s. */
export function valueType(
  name: string,
  labels: string[] | null,
  length: number | null,
): ValueType | undefined {
  if (labels) return text(`one of ${labels.join(', ')}`, (value) => labels.includes(value), { enum: labels });
  if (length === null) return Object.hasOwn(TYPES, name) ? TYPES[name] : undefined;
  const fits = (value: string) => value.length <= length || [...value].length <= length;
  return text(`text of at most ${length} characters, with no NUL`, fits, { maxLength: length });
}
