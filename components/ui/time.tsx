'use client';

import { useSyncExternalStore } from 'react';

const FORMATS = {
  date: { dateStyle: 'medium' },
  minute: { dateStyle: 'medium', timeStyle: 'short' },
  second: { dateStyle: 'medium', timeStyle: 'long' },
} as const;

const neverChanges = () => () => undefined;

/** A moment in the viewer's own zone and language, which the server cannot know. */
export function Time({ value, precision = 'minute' }: { value: string; precision?: keyof typeof FORMATS }) {
  const inBrowser = useSyncExternalStore(
    neverChanges,
    () => true,
    () => false,
  );
  const format = (options: Intl.DateTimeFormatOptions) =>
    inBrowser ? new Date(value).toLocaleString(undefined, options) : value;
  return (
    <time dateTime={value} title={format(FORMATS.second)} className="whitespace-nowrap tabular-nums">
      {format(FORMATS[precision])}
    </time>
  );
}
