import { createElement, Fragment, type ReactNode, useMemo } from 'react';
import { type TextOverrides, useHost } from './host';

type Values = Record<string, string | number>;

export interface Translate {
  (english: string, values?: Values): string;
  /** For a sentence with elements in it. */
  rich(english: string, values: Record<string, ReactNode>): ReactNode;
  /** One of two texts, by the number that fills its `{count}`. */
  count(count: number, one: string, other: string, values?: Values): string;
  number(value: number, options?: Intl.NumberFormatOptions): string;
  /** A `Select`'s options, from their English labels by value. */
  options(labels: Record<string, string>): string[][];
  locale: string | undefined;
}

function translator(text: TextOverrides = {}, locale?: string): Translate {
  const lookUp = (english: string) =>
    (typeof text === 'function' ? text(english) : Object.hasOwn(text, english) ? text[english] : undefined) ??
    english;
  const number = (value: number, options?: Intl.NumberFormatOptions) => value.toLocaleString(locale, options);
  // Names are at the odd places.
  const fill = (english: string, values: Record<string, ReactNode>) =>
    lookUp(english)
      .split(/\{(\w+)\}/)
      .map((part, place) => {
        const value = place % 2 === 0 ? part : Object.hasOwn(values, part) ? values[part] : `{${part}}`;
        return typeof value === 'number' ? number(value) : value;
      });
  const t = (english: string, values: Values = {}) => (fill(english, values) as string[]).join('');
  return Object.assign(t, {
    rich: (english: string, values: Record<string, ReactNode>) =>
      createElement(Fragment, null, ...fill(english, values)),
    count: (count: number, one: string, other: string, values?: Values) =>
      t(count === 1 ? one : other, { ...values, count }),
    options: (labels: Record<string, string>) =>
      Object.entries(labels).map(([value, label]) => [value, t(label)]),
    number,
    locale,
  });
}

export function useText(): Translate {
  const { text, locale } = useHost();
  return useMemo(() => translator(text, locale), [text, locale]);
}
