import { stringify } from 'csv-stringify/sync';
import type { z } from 'zod';
import type { Page, PageRequest } from '../db/paging';

const ROWS_AT_A_TIME = 1000;

// Spreadsheets run a cell that starts with one of these signs, some after trimming white space. Where the
// locale splits on semicolons, quoting does not hold a cell together, so each piece counts as a start.
const FORMULA_START = /(^|[;\t\r\n])(?=[\s"]*[=+\-@＝＋－＠])/g;

const defuse = (text: string) => text.replace(FORMULA_START, "$1'");

const toCsv = (rows: object[], columns: string[]) =>
  stringify(rows, {
    columns,
    record_delimiter: 'windows',
    quoted_match: /[;\t\r\n]/,
    cast: { string: defuse, object: (value) => defuse(JSON.stringify(value)) },
  });

type ExportRequest = Pick<PageRequest, 'cursor'> & { format: string; bom?: string | undefined };

/** Every row of a list as a download. Each page is read only when the client has taken the one before. */
export async function csvResponse<Row extends object>(
  name: string,
  columns: string[],
  { cursor, bom }: ExportRequest,
  readPage: (page: PageRequest) => Promise<{ rows: Row[]; next?: PageRequest['cursor'] }>,
): Promise<Response> {
  // Before the response starts, so that a refusal still gets its status.
  let page = await readPage({ limit: ROWS_AT_A_TIME, cursor });
  const heading = `${bom === 'true' ? '\uFEFF' : ''}${columns.join(',')}\r\n`;
  const body = new ReadableStream<Uint8Array>({
    start: (stream) => stream.enqueue(Buffer.from(heading + toCsv(page.rows, columns))),
    async pull(stream) {
      if (!page.next) return stream.close();
      page = await readPage({ limit: ROWS_AT_A_TIME, cursor: page.next });
      stream.enqueue(Buffer.from(toCsv(page.rows, columns)));
    },
  });
  return new Response(body, {
    headers: {
      'Content-Type': 'text/csv; charset=utf-8',
      'Content-Disposition': `attachment; filename="${name}.csv"`,
    },
  });
}

/** One page of a list under the field `name`, or with `format=csv` the whole of it as a download. */
export async function pageOrCsv<Name extends string, Row extends object, Query extends ExportRequest>(
  name: Name,
  row: z.ZodObject,
  query: Query,
  readPage: (query: Query) => Promise<Page<Row>>,
) {
  if (query.format === 'csv')
    return csvResponse(name, Object.keys(row.shape), query, (page) => readPage({ ...query, ...page }));
  const { rows, next_cursor } = await readPage(query);
  return { [name]: rows, next_cursor } as Record<Name, Row[]> & { next_cursor: string | null };
}
