export const formatNumber = (value: number) => value.toLocaleString();

export const capitalize = (text: string) => text.charAt(0).toUpperCase() + text.slice(1);

/** The first or last moment of a date input's day in the viewer's zone. Undefined if it is no date. */
export function edgeOfDay(date: string, edge: 'start' | 'end'): string | undefined {
  const moment = new Date(`${date}T${edge === 'start' ? '00:00:00.000' : '23:59:59.999'}`);
  return /^\d{4}-\d\d-\d\d$/.test(date) && !Number.isNaN(moment.getTime()) ? moment.toISOString() : undefined;
}
