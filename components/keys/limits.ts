import { phrase } from '@/components/host/phrase';
import type { Translate } from '@/components/host/text';
import type { Limit, Per } from '@/lib/platform/base/limits';
import { readCount } from './read-number';

export const PER_TEXT: Record<Per, string> = {
  second: phrase('a second'),
  minute: phrase('a minute'),
  hour: phrase('an hour'),
  day: phrase('a day'),
  month: phrase('a month'),
  lifetime: phrase('in total'),
};

/** A meter's name is the app's own word, and may be translated like any other. */
export const describeLimit = (t: Translate, { limit, meter, per }: Limit) =>
  t('{count} {meter} {per}', { count: limit, meter: t(meter), per: t(PER_TEXT[per]) });

export const BUILT_IN_METERS = [phrase('requests'), phrase('cost')];

/** A limit as it is typed into a form. */
export type LimitDraft = Omit<Limit, 'limit'> & { limit: string; typed?: boolean };

export const NEW_LIMIT: LimitDraft = { meter: 'requests', limit: '', per: 'month' };

export const draftLimits = (limits: Limit[] = []): LimitDraft[] =>
  limits.map(({ meter, limit, per }) => ({ meter, limit: String(limit), per }));

/** `field` is the request's, for the form to show an error on. */
export const readLimits = (drafts: LimitDraft[], locale?: string, field = 'limits'): Limit[] =>
  drafts.map(({ meter, limit, per }, place) => ({
    meter: meter.trim(),
    limit: readCount(`${field}.${place}.limit`, limit, locale),
    per,
  }));
