import { sql } from 'kysely';
import { dbOver } from '../../platform/db/database';
import { folded } from '../../platform/db/folding';
import { isCurrent, keyStatus } from '../../platform/db/key-status';

// An import sends several statements at a time, which Postgres takes only as plain text.

const compiler = dbOver(() => Promise.reject(new Error('This only writes SQL')));

export const foldedColumn = (column: string) => folded(sql.ref(column)).compile(compiler).sql;

export const IS_CURRENT = isCurrent.compile(compiler).sql;
export const KEY_STATUS = keyStatus.compile(compiler).sql;
