import type { Table } from '../tables/table';

/** The values that name a row, one for each column of its table's key. */
export type Id = string[];

/** As in "team and name". */
export const keyNameOf = ({ key }: Table) => key.map(({ field }) => field).join(' and ');

function partsOf(text: string | undefined): Id | undefined {
  try {
    return text?.split(',').map(decodeURIComponent);
  } catch {
    return undefined;
  }
}

/**
 * The id in a path, or nothing if it could name no row. With several columns, it is their values, each percent-encoded
 * and joined by commas. A generated client encodes all of that once more, so `decoded` is tried as well.
 */
export function readId({ key }: Table, decoded: string | null | undefined, asSent?: string): Id | undefined {
  if (typeof decoded !== 'string') return undefined;
  const readings = key.length === 1 ? [[decoded]] : [partsOf(asSent), partsOf(decoded)];
  const id = readings.find((parts) => parts?.length === key.length);
  return id && key.every(({ type }, place) => type.accepts(id[place] as string)) ? id : undefined;
}
