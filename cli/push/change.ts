import { describeFailure } from '../failure';

/** One way in which the database departs from the file. */
export interface Change {
  verb: 'add' | 'change' | 'remove';
  /** Such as `plan free`. */
  subject: string;
  details?: string[];
  /** What existing keys lose by it. */
  narrows?: string[];
  /** Why what has left the file stays, so that this is no change after all. */
  kept?: string;
}

export const without = <T>(all: readonly T[], some: readonly T[]) => all.filter((one) => !some.includes(one));

/** Puts the file and the field before whatever `work` throws. */
export async function blaming<T>(place: string, work: () => T | Promise<T>): Promise<T> {
  try {
    return await work();
  } catch (cause) {
    throw Object.assign(new Error(`${place}: ${describeFailure(cause)}`, { cause }), {
      code: (cause as { code?: unknown }).code,
    });
  }
}

const DONE = { add: 'Added', change: 'Changed', remove: 'Removed' };

export function describeChange({ verb, subject, details = [], narrows = [], kept }: Change, done: boolean) {
  if (kept) return [`Kept ${subject}, which has left the file. ${kept}.`];
  return [
    `${done ? DONE[verb] : `Would ${verb}`} ${subject}${details.length > 0 ? `: ${details.join('; ')}` : ''}`,
    ...narrows.map((loss) => `  NARROWS live keys: ${loss}`),
  ];
}
