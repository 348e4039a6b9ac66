import { stringify } from 'csv-stringify/sync';
import type { Page, PageRequest } from '../db/paging';

const ROWS_AT_A_TIME = 1000;

// Spreadsheets run a cell that starts with one of these, some of them after trimming white space.
const FORMULA = /^(\s*[=+\-@＝＋－＠]|[\t\r\n])/;

const toCsv = (rows: object[], columns: string[]) =>
  stringify(rows, {
    columns,
    record_delimiter: 'windows',
    // Semicolons and tabs too, since some locales split on them.
    quoted_match: /[;\t\r\n]/,
    cast: { string: (text) => (FORMULA.test(text) ? `'${text}` : text) },
  });

/** Every row of a list as a download. Each page is read only when the client has taken the one before. */
export async function csvResponse<Row extends object>(
  name: string,
  columns: string[],
  readPage: (page: PageRequest) => Promise<Page<Row>>,
  from: PageRequest['cursor'],
): Promise<Response> {
  // Before the response starts, so that a refusal still gets its status.
  let page = await readPage({ limit: ROWS_AT_A_TIME, cursor: from });
  const body = new ReadableStream<Uint8Array>({
    start: (stream) => stream.enqueue(Buffer.from(`${columns.join(',')}\r\n${toCsv(page.rows, columns)}`)),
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
