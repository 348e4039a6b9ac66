import { phrase } from '@/components/host/phrase';
import type { Translate } from '@/components/host/text';
import type { Limit, Per } from '@/lib/base/limits';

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

/** Here to be listed for translators. */
export const BUILT_IN_METERS = [phrase('requests'), phrase('cost')];

/** A limit as it is typed into a form. */
export type LimitDraft = Omit<Limit, 'limit'> & { limit: string; typed?: boolean };

export const NEW_LIMIT: LimitDraft = { meter: 'requests', limit: '', per: 'month' };

export const draftLimits = (limits: Limit[] = []): LimitDraft[] =>
  limits.map(({ meter, limit, per }) => ({ meter, limit: String(limit), per }));

// Whatever is not digits goes as text, for the API to refuse. Number() would make a blank a limit of 0.
export const readLimits = (drafts: LimitDraft[]): Limit[] =>
  drafts.map(({ meter, limit, per }) => ({
    meter: meter.trim(),
    limit: (/^\d+$/.test(limit.trim()) ? Number(limit) : limit) as number,
    per,
  }));
