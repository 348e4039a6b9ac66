import { type Expression, sql } from 'kysely';

/** Text as names are compared: whatever its case and however its accents are encoded. The same as `folded_name`. */
export const folded = (text: string | Expression<unknown>) =>
  sql<string>`lower(normalize(${text}::text) collate "und-x-icu") collate "default"`;
