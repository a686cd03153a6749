import { pipeline, Readable } from 'node:stream';
import { parse } from 'csv-parse';
import { parse as parseWhole } from 'csv-parse/sync';
import { type CsvLayout, LINE_ENDS } from './csv-layout.ts';
import { lineBreaksIn, MAX_RECORD_LENGTH } from './records.ts';

export type Dialect = Pick<CsvLayout, 'delimiter' | 'isPadded' | 'quotesAll'>;

export interface CsvRow {
  /** An empty cell is null, unless its quotes say that it is an empty text. */
  readonly cells: readonly (string | null)[];
  /** How many line breaks lie inside its cells. */
  readonly breaks: number;
}

/** Cuts text into rows, and throws a `CsvError` at one that cannot be read. */
export async function* lenientRows(chunks: AsyncIterable<string>, layout: Dialect): AsyncGenerator<CsvRow[]> {
  const dialect = {
    delimiter: layout.delimiter,
    record_delimiter: LINE_ENDS,
    trim: layout.isPadded,
    relax_quotes: true,
  };
  const parser = parse({ ...dialect, raw: true, relax_column_count: true, max_record_size: MAX_RECORD_LENGTH });
  const rows: AsyncIterable<{ record: string[]; raw: string }> = pipeline(Readable.from(chunks), parser, () => {});
  for await (const { record, raw } of rows) {
    const breaks = raw.includes('"') ? lineBreaksIn(record.join()) : 0;
    // Leniency is for a quote inside a cell, as in 5" disk, and not for one that swallows the lines up to the next.
    if (breaks > 0) parseWhole(raw, { ...dialect, relax_quotes: false });
    // Asking the library which cells were in quotes is slow, and matters only for an empty one.
    const cells =
      !layout.quotesAll && raw.includes('""') && record.includes('')
        ? parseWhole(raw, { ...dialect, cast: (cell, { quoting }) => (cell || quoting ? cell : null) })[0]!
        : record.map((cell) => cell || null);
    yield [{ cells, breaks }];
  }
}

/** A row that has not ended by now is long, or is not well formed. */
const MAX_PENDING_LENGTH = 256 * 1024;

/** The same rows several times as fast, for as long as they are well formed. From then on it is `lenientRows`. */
export async function* csvRows(chunks: AsyncGenerator<string>, layout: Dialect): AsyncGenerator<CsvRow[]> {
  let pending = '';
  try {
    while (!layout.isPadded && pending.length < MAX_PENDING_LENGTH) {
      const { done, value } = await chunks.next();
      if (done) break;
      const { rows, rest } = strictRows(pending + value, layout);
      pending = rest;
      yield rows;
    }
    async function* remainder() {
      yield pending;
      yield* chunks;
    }
    yield* lenientRows(remainder(), layout);
  } finally {
    await chunks.return(undefined);
  }
}

/** Stops before the first row that breaks RFC 4180, or whose end is not in `text`. */
function strictRows(text: string, { delimiter, quotesAll }: Dialect): { rows: CsvRow[]; rest: string } {
  const cell = new RegExp(`"[^"]*(?:""[^"]*)*"|[^"\\r\\n\\u{${delimiter.codePointAt(0)!.toString(16)}}]*`, 'uy');
  // A CR that ends the text may be half of a CRLF.
  const lineEnd = /\r\n|\n|\r(?!$)/y;
  const rows: CsvRow[] = [];
  for (let start = 0; ; start = lineEnd.lastIndex) {
    const cells: (string | null)[] = [];
    let [at, breaks] = [start, 0];
    for (; ; at += delimiter.length) {
      cell.lastIndex = at;
      cell.test(text);
      const isQuoted = text[at] === '"';
      const value = isQuoted
        ? text.slice(at + 1, cell.lastIndex - 1).replaceAll('""', '"')
        : text.slice(at, cell.lastIndex);
      if (isQuoted) breaks += lineBreaksIn(value);
      cells.push(value || (isQuoted && !quotesAll ? '' : null));
      at = cell.lastIndex;
      if (!text.startsWith(delimiter, at)) break;
    }
    lineEnd.lastIndex = at;
    if (!lineEnd.test(text)) return { rows, rest: text.slice(start) };
    rows.push({ cells, breaks });
  }
}
