import { parse } from 'csv-parse/sync';
import { excerpt } from '../../errors/excerpt.ts';
import { lineBreaksIn, type ReadOptions, unreadable } from './records.ts';
import type { TextFile } from './text.ts';
import { looksLikeTime } from './times.ts';

/** How a file of CSV is laid out, as its first lines show. */
export interface CsvLayout {
  readonly delimiter: string;
  readonly names: readonly string[];
  /** How many characters, and how many lines, come before the rows. */
  readonly start: number;
  readonly linesAbove: number;
  /** Whether cells have spaces around them, as the header's do. */
  readonly isPadded: boolean;
  /** Whether every cell is in quotes, so that `""` is all that a missing value can look like. */
  readonly quotesAll: boolean;
}

export const LINE_ENDS = ['\r\n', '\n', '\r'];
const DELIMITERS = ['\t', ';', '|', ','];
const SAMPLED_ROWS = 200;
const MAX_TITLE_ROWS = 50;

interface SampleRow {
  readonly cells: readonly string[];
  readonly line: number;
  readonly endLine: number;
  readonly filled: number;
}

export function layoutOf({ head, isHeadWhole }: TextFile, options: ReadOptions): CsvLayout {
  // Excel takes the delimiter from such a line.
  const [, stated] = /^"?sep=(.)"?[\r\n]/i.exec(head) ?? [];
  const skipped = options.skipLines ?? (stated ? 1 : 0);
  const sample = head.slice(lineStart(head, skipped), isHeadWhole ? undefined : head.search(/[\r\n][^\r\n]*$/));
  const given = options.delimiter ?? stated;
  const candidates = (given ? [given] : DELIMITERS).map((each) => ({
    delimiter: each,
    rows: sampleRows(sample, each, skipped),
  }));
  const { delimiter, rows } = candidates.reduce((best, next) =>
    scoreOf(next.rows, options) > scoreOf(best.rows, options) ? next : best,
  );
  const header = options.columns ? undefined : findHeader(rows, options);
  const linesAbove = header?.endLine ?? skipped;
  const start = lineStart(head, linesAbove);
  const unquoted = head.slice(start, lineStart(head, rows.at(-1)?.endLine ?? 0)).replace(/"[^"]*"/g, '"');
  const cells = unquoted.split(/[\r\n]+/).flatMap((line) => (line.includes('"') ? line.split(delimiter) : []));
  const isQuotedHeader = !header || head[lineStart(head, header.line - 1)] === '"';
  const names = header?.cells ?? options.columns!;
  const padded = (header ?? rows[0])?.cells.slice(1) ?? [];
  return {
    delimiter,
    names: names.map((name) => name.trim()),
    start,
    linesAbove,
    isPadded: padded.length > 0 && padded.every((cell) => cell === '' || /^ | $/.test(cell)) && padded.some(Boolean),
    quotesAll: isQuotedHeader && cells.every((cell) => cell.startsWith('"')),
  };
}

/** Where the text after `lines` lines begins. */
function lineStart(text: string, lines: number): number {
  const breaks = /\r\n?|\n/g;
  for (let passed = 0; passed < lines; passed++) if (!breaks.test(text)) return text.length;
  return breaks.lastIndex;
}

/** Leaves out the rows that are empty. */
function sampleRows(sample: string, delimiter: string, linesAbove: number): SampleRow[] {
  const lenient = { relax_quotes: true, relax_column_count: true, skip_records_with_error: true };
  let endLine = linesAbove;
  return parse(sample, { ...lenient, delimiter, record_delimiter: LINE_ENDS, to: SAMPLED_ROWS })
    .map((cells) => {
      const line = endLine + 1;
      endLine = line + lineBreaksIn(cells.join());
      return { cells, line, endLine, filled: cells.filter((cell) => cell.trim()).length };
    })
    .filter(({ filled }) => filled > 0);
}

/**
 * A delimiter is the likelier the more rows it cuts into one number of cells. Decimal commas do that to every row
 * but the header, and a comma wins no tie.
 */
function scoreOf(rows: readonly SampleRow[], { columns }: ReadOptions): number {
  const counts = new Map<number, number>();
  for (const { cells } of rows) if (cells.length > 1) counts.set(cells.length, (counts.get(cells.length) ?? 0) + 1);
  const [width = 0, count = 0] = [...counts].sort((a, b) => b[1] - a[1])[0] ?? [];
  const hasHeader = columns ? columns.length === width : rows.some((row) => row.cells.length === width && !isData(row));
  return count * (hasHeader ? 2 : 1);
}

function isData({ cells }: SampleRow): boolean {
  const numbers = cells.filter((cell) => /^\s*[+-]?\d+(?:[.,]\d+)?\s*$/.test(cell));
  return (
    numbers.length === cells.length ||
    numbers.some((cell) => cell.trim().length > 8) ||
    cells.some((cell) => looksLikeTime(cell.trim()))
  );
}

/** The first of the fullest rows that hold no data. Only less full ones may stand above it, as its title. */
function findHeader(rows: readonly SampleRow[], { skipLines, setting, note }: ReadOptions): SampleRow {
  if (rows.length === 0) throw unreadable('The file has no header and no rows');
  if (skipLines !== undefined) return rows[0]!;
  const top = rows.slice(0, MAX_TITLE_ROWS);
  // A row with a stray delimiter is fuller than the header, and than the row below it.
  const isAboveItsLike = (row: SampleRow, at: number) => at === 0 || (rows[at + 1]?.cells.length ?? 0) >= row.filled;
  const candidates = top.filter((row, at) => isAboveItsLike(row, at) && !isData(row) && !/^\s*# /.test(row.cells[0]!));
  const fullest = Math.max(...candidates.map(({ filled }) => filled));
  // A header may leave one name out, as that of a data frame's index.
  const first = candidates.find(
    ({ cells, filled }) =>
      filled === fullest || (filled > 1 && cells.length === fullest && !cells[0] && filled === fullest - 1),
  );
  const header = first && belowWideTitle(first, top, setting);
  const above = header ? top.slice(0, top.indexOf(header)) : top;
  const data = above.find((row) => isData(row) && row.filled >= (header?.filled ?? 0));
  if (!header || data) {
    const { line, cells } = data ?? top[0]!;
    throw unreadable(
      `Line ${line}: ${excerpt(cells.join())} looks like data, and no header stands above it; name the columns with ${setting('columns', 'a,b')}, or say how many lines are above the header with ${setting('skip-lines', 'N')}`,
    );
  }
  if (above.length > 0) note(`The header is on line ${header.line}, and what stands above it is left out.`);
  return header;
}

/** A title may be as full as the header. Then words stand where `first` would have its first row of data. */
function belowWideTitle(first: SampleRow, rows: readonly SampleRow[], setting: ReadOptions['setting']): SampleRow {
  const below = rows.slice(rows.indexOf(first) + 1);
  const dataAt = below.findIndex(isData);
  const [last, data] = [below[dataAt - 1], below[dataAt]];
  if (!last || !data || !below.slice(dataAt).every(isData)) return first;
  if (last.filled !== data.cells.length || last.cells.some((cell) => /^\W*\d/.test(cell))) return first;
  if (first.cells.length !== data.cells.length) return last;
  throw unreadable(
    `Lines ${first.line} and ${last.line} could each be the header; say ${setting('skip-lines', String(last.line - 1))} if it is the second, or else remove that line or say ${setting('skip-lines', String(first.line - 1))}`,
  );
}
