export interface LogRow {
  id: string;
  created_at: string;
  key_id: string | null;
  owner_id: string | null;
  outcome: string;
  status_code: number;
  method: string;
  endpoint: string;
  ip: string | null;
  user_agent: string | null;
  duration_ms: number;
  /** For its owner's usage: what it cost, unless that was `metered`, and so has been charged already. */
  cost?: number | undefined;
  metered?: boolean | undefined;
}

const quoted = (text: string | null | undefined) =>
  text === null || text === undefined ? '' : `"${text.replace(/["\\]/g, '\\$&')}"`;

/**
 * A row as a value of eco_private.log_entry, to be sent as a parameter. Postgres reads this form much faster than JSON.
 * In `admit`, it belongs to the batch's `request`, whose outcome it takes if it `follows`.
 */
export const logEntry = (row: LogRow, request?: number, follows = false) =>
  `(${row.id},${row.created_at},${quoted(row.key_id)},${quoted(row.owner_id)},${row.outcome},${row.status_code},` +
  `${quoted(row.method)},${quoted(row.endpoint)},${quoted(row.ip)},${quoted(row.user_agent)},${row.duration_ms},` +
  `${row.cost ?? ''},${row.metered ? 't' : 'f'},${request ?? ''},${follows ? 't' : 'f'})`;
