import { pipeline, Readable } from 'node:stream';
import { CsvError, type Info, parse } from 'csv-parse';
import { DecodeError } from '../../platform/text/decode';
import type { ColumnFinder, FileRecord } from './columns';

const DELIMITERS = [',', ';', '\t', '|'];
const MAX_ROW_CHARACTERS = 65_536;

/** The header is the first line that names two of our columns. What is above it is a title. */
function findHeader(head: string, columnOf: ColumnFinder) {
  let offset = 0;
  for (const [skipped, line] of head.split('\n', 50).entries()) {
    const delimiter = DELIMITERS.find((each) => line.split(each).filter(columnOf).length >= 2);
    if (delimiter) return { delimiter, skipped, offset };
    offset += line.length + 1;
  }
  throw new DecodeError(
    'has no header row with the columns name, owner, and key_hash or key. If they have other names, use --map THEIRS=OURS',
  );
}

async function* from(offset: number, text: AsyncIterable<string>) {
  let toSkip = offset;
  for await (const piece of text) {
    yield piece.slice(toSkip);
    toSkip = Math.max(0, toSkip - piece.length);
  }
}

export async function* readCsv(
  head: string,
  text: AsyncIterable<string>,
  columnOf: ColumnFinder,
): AsyncGenerator<FileRecord> {
  const { delimiter, skipped, offset } = findHeader(head, columnOf);
  const parser = parse({
    delimiter,
    record_delimiter: '\n',
    info: true,
    trim: true,
    relax_column_count: true,
    relax_quotes: true,
    max_record_size: MAX_ROW_CHARACTERS,
  });
  // A failure of the source destroys the parser, and so surfaces in the loop.
  pipeline(Readable.from(from(offset, text)), parser, () => undefined);

  let headings: string[] | undefined;
  let nextRow = skipped + 1;
  try {
    for await (const { record, info } of parser as AsyncIterable<{ record: string[]; info: Info }>) {
      const row = nextRow;
      nextRow = skipped + info.lines + 1;
      const named = (headings ??= record);
      const isFooter = record.length === 1 && /^\(\d+ rows?\)$/.test(record[0] ?? '');
      if (isFooter || record.every((cell) => cell === '') || record.every((cell, at) => cell === named[at]))
        continue;

      // A short row is refused, not padded: the cell that it lost may be the one that says "revoked".
      const isShort = named.slice(record.length).some(Boolean);
      if (isShort || record.some((cell, at) => cell !== '' && !named[at])) {
        const message = isShort
          ? `has ${record.length} cells, but the header has ${named.length}`
          : `has a value under no heading. Quote any value that contains ${JSON.stringify(delimiter)}`;
        yield { row, column: '', message };
      } else {
        const cells = named.map((heading, at): [string, unknown] => [heading, record[at]]);
        yield { row, cells: cells.filter(([heading]) => heading) };
      }
    }
  } catch (error) {
    if (!(error instanceof CsvError)) throw error;
    // The parser's own message quotes the row, which may hold a key.
    const row =
      error.code === 'CSV_QUOTE_NOT_CLOSED' || error.code === 'CSV_MAX_RECORD_SIZE'
        ? nextRow
        : skipped + Number(error.lines);
    yield {
      row,
      column: '',
      message: 'is not valid CSV from here on: a quote is unclosed or misplaced, or the row is over 64 KiB',
    };
  }
}
