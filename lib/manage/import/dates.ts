import { parseIsoTime } from '../../platform/input/fields';

export type DateOrder = 'dmy' | 'mdy';

const MONTHS = 'january february march april may june july august september october november december'.split(
  ' ',
);
const UNREADABLE = 'is not a date that can be read. Write it like 2030-01-31 or 2030-01-31T12:00:00Z';

const CLOCK =
  /(?:t|,? (?:at )?)(\d\d?):(\d\d)(?::(\d\d)(?:[.,](\d{1,9}))?)? ?(?:([ap])\.?m\.?)? ?(?:z|utc|gmt)? ?(?:([+-]\d\d):?(\d\d)?)?(?: utc|(?<=[+-][\d:]+) \([a-z ]+\))?$/;

/** How MySQL writes "no date", and Go and .NET. */
export const isZeroDate = (text: string) =>
  /^(0000-00-00|0001-01-01)([T ]00:00(:00(\.0+)?)? ?(Z|[+-]00(:?00)?)?( ?UTC)?)?$/i.test(text);

const monthNumber = (name: string) => MONTHS.findIndex((month) => month.startsWith(name)) + 1;

/** Year, month and day, or why they cannot be told. */
function readDay(text: string, order: DateOrder | undefined): (string | number | undefined)[] | string {
  const yearFirst = /^(\d{4})([-/.])(\d\d?)\2(\d\d?)$/.exec(text) ?? /^(\d{4})()(\d\d)(\d\d)$/.exec(text);
  if (yearFirst) return [yearFirst[1], yearFirst[3], yearFirst[4]];

  const named = (
    /^(?<day>\d\d?)(?:st|nd|rd|th|\.)?[ /-]?(?<month>[a-z]{3,9})\.?,?[ /-]?(?<year>\d{4})$/.exec(text) ??
    /^(?<month>[a-z]{3,9})\.?[ -](?<day>\d\d?)(?:st|nd|rd|th)?,?[ -](?<year>\d{4})$/.exec(text)
  )?.groups;
  if (named) return [named.year, monthNumber(named.month ?? ''), named.day];

  const [, first, separator, second, year] = /^(\d\d?)([-/.])(\d\d?)\2(\d{4}|\d\d)$/.exec(text) ?? [];
  if (!year) return UNREADABLE;
  if (year.length === 2) return 'has a two-digit year, which is ambiguous. Write the year in full';
  // Wherever dates are written with dots, the day comes first.
  const evident =
    separator === '.' || Number(first) > 12 || Number(first) === Number(second)
      ? 'dmy'
      : Number(second) > 12
        ? 'mdy'
        : undefined;
  if (!order && !evident)
    return 'is ambiguous: the day or the month could come first. Add --date-order dmy or mdy, or write it like 2030-01-31';
  return (order ?? evident) === 'dmy' ? [year, second, first] : [year, first, second];
}

/** Reads a date as people and their tools write it, in UTC unless it says otherwise. Returns the reason if it cannot. */
export function readDate(given: string, edge: 'start' | 'end', order?: DateOrder): Date | string {
  const iso = parseIsoTime(given, edge);
  if (iso) return iso;
  if (/^\d{10}(\.\d+)?$/.test(given)) return new Date(Number(given) * 1000);
  if (/^\d{13}$/.test(given)) return new Date(Number(given));
  if (/^\d{5}([.,]\d+)?$/.test(given))
    return "looks like a spreadsheet's day number. Format the column as dates and save it again";
  if (given.length > 100) return UNREADABLE;

  const text = given
    .toLowerCase()
    .replace(/\s+/g, ' ')
    .replace(/^(mon|tue|wed|thu|fri|sat|sun)[a-z]*,? /, '');
  const clock = CLOCK.exec(text);
  const parts = readDay(text.slice(0, clock?.index), order);
  if (typeof parts === 'string') return parts;

  const two = (part: string | number | undefined) => String(part ?? 0).padStart(2, '0');
  const day = parts.map(two).join('-');
  if (!clock) return parseIsoTime(day, edge) ?? UNREADABLE;
  const [, hours, minutes, seconds, fraction = '0', half, zoneHours = '+00', zoneMinutes] = clock;
  if (half && (Number(hours) < 1 || Number(hours) > 12)) return UNREADABLE;
  const hour = half ? (Number(hours) % 12) + (half === 'p' ? 12 : 0) : hours;
  return (
    parseIsoTime(
      `${day}T${two(hour)}:${minutes}:${two(seconds)}.${fraction}${zoneHours}:${two(zoneMinutes)}`,
      edge,
    ) ?? UNREADABLE
  );
}
