import { useState, useSyncExternalStore } from 'react';
import { useText } from '@/components/host/text';

const FORMATS = {
  date: { dateStyle: 'medium' },
  minute: { dateStyle: 'medium', timeStyle: 'short' },
  precise: { dateStyle: 'medium', timeStyle: 'medium' },
  second: { dateStyle: 'medium', timeStyle: 'long' },
} as const;

/** For a moment inside a text, where `Time` cannot go. */
export const formatMinute = (time: string, locale?: string) =>
  new Date(time).toLocaleString(locale, FORMATS.minute);

const neverChanges = () => () => undefined;

export const useInBrowser = () =>
  useSyncExternalStore(
    neverChanges,
    () => true,
    () => false,
  );

/** A moment in the viewer's own zone and language, which the server cannot know. */
export function Time({ value, precision = 'minute' }: { value: string; precision?: keyof typeof FORMATS }) {
  const { locale } = useText();
  const inBrowser = useInBrowser();
  const format = (options: Intl.DateTimeFormatOptions) =>
    inBrowser ? new Date(value).toLocaleString(locale, options) : value;
  return (
    <time dateTime={value} title={format(FORMATS.second)} className="whitespace-nowrap tabular-nums">
      {format(FORMATS[precision])}
    </time>
  );
}

const UNITS = [
  ['day', 86_400_000],
  ['hour', 3_600_000],
  ['minute', 60_000],
] as const;

/** How long ago something last happened. For data that the browser fetched. */
export function TimeAgo({ value }: { value: string | null }) {
  const t = useText();
  const [now] = useState(Date.now);
  if (!value) return <span className="text-muted">{t('Never')}</span>;
  const age = now - Date.parse(value);
  const unit = UNITS.find(([, length]) => age >= length);
  return (
    <time
      dateTime={value}
      title={new Date(value).toLocaleString(t.locale, FORMATS.second)}
      className="whitespace-nowrap"
    >
      {unit
        ? new Intl.RelativeTimeFormat(t.locale ?? 'en').format(-Math.floor(age / unit[1]), unit[0])
        : t('Just now')}
    </time>
  );
}
