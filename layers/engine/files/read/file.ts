import { createWriteStream } from 'node:fs';
import { pipeline } from 'node:stream/promises';
import { excerpt } from '../../errors/excerpt.ts';
import type { NamedType } from '../../values/data-type.ts';
import type { Value } from '../../values/value.ts';
import type { FileFormat } from '../formats.ts';
import { cellReader } from './cells.ts';
import { FileColumn } from './column.ts';
import { csvRecords } from './csv.ts';
import { withJoinedTime } from './joined-time.ts';
import { jsonRecords } from './json.ts';
import { findNamed, type ReadOptions, type Records, unreadable } from './records.ts';
import { survey } from './survey.ts';
import { bytesOf, firstBytes, isGzipped, openText } from './text.ts';

/** A table's column, as far as a file has to fit it. */
export interface TargetColumn extends NamedType {
  readonly nullable: boolean;
  readonly hasDefault: boolean;
}

export interface Match<Target extends TargetColumn = TargetColumn> {
  readonly source: FileColumn;
  readonly target: Target;
}

export interface TableFile {
  readonly rowCount: number;
  /** Without those that have neither a name nor a value. */
  readonly columns: readonly FileColumn[];
  /** Whether `timeColumn` named a pair. */
  readonly hasJoinedTime: boolean;
  /** The rows, with a value for each match. It reads the file again. */
  rows(matches: readonly Match[]): AsyncGenerator<Value[][]>;
}

/**
 * Reads all of a file once, in bounded memory, to learn what its columns hold. `spare` is a path at which it
 * may leave a file, which is the caller's to remove.
 */
export async function openTableFile(path: string, spare: string, options: ReadOptions): Promise<TableFile> {
  const saved = await recordsOf(path, spare, options);
  const records = options.timeColumn?.includes(',') ? withJoinedTime(saved, options.timeColumn) : saved;
  const { rows: rowCount, columns: evidence } = await survey(records, options);
  const columns = evidence
    .map((_, index) => new FileColumn({ records, evidence, options }, index))
    .filter(({ index, seen }) => records.names[index] || seen.isUsed);
  const repeated = columns.find(({ name }, at) => columns.findIndex((other) => other.name === name) < at);
  if (repeated) throw unreadable(`Two columns have the name ${excerpt(repeated.name)}; rename one`);
  return {
    rowCount,
    columns,
    hasJoinedTime: records.names.some((name, at) => name !== saved.names[at]),
    async *rows(matches) {
      const readers = matches.map(({ source, target }) => cellReader(source, target.type));
      for await (const batch of records.read()) {
        yield batch.map(({ cells, place }) =>
          matches.map(({ source, target }, at) => {
            const value = readers[at]!(cells[source.index], place);
            if (value !== null || target.nullable) return value;
            throw source.problem(
              { place, text: String(cells[source.index] ?? '') },
              'is no value, and each row needs one here',
            );
          }),
        );
      }
    },
  };
}

/** What a file's first bytes show it to be, if they do. */
export async function sniffFormat(path: string): Promise<FileFormat | undefined> {
  // Dropping the zeros makes UTF-16 readable enough.
  const start = (await firstBytes(path)).toString('latin1', 0, 4096).replace(/\0|^[\xbb\xbf\xef\xfe\xff]+/g, '');
  if (start.startsWith('PAR1\x15')) return 'parquet';
  if (/^\s*(?:\[\s*[[{\]]|\{\s*["}])/.test(start)) return 'json';
  const line = start.split(/[\r\n]+/).find((each) => !/^\s*(?:#|$)/.test(each)) ?? '';
  return /^(?:[^\s,=\\]|\\.)+(?:,(?:[^\s\\]|\\.)+)? (?:[^\s,=\\]|\\.)+=\S/.test(line) ? 'lp' : undefined;
}

async function recordsOf(path: string, spare: string, options: ReadOptions): Promise<Records> {
  const format = options.format ?? (await sniffFormat(path)) ?? 'csv';
  if (format === 'lp')
    throw unreadable(`The file looks like line protocol; if it is not, say ${options.setting('format', 'csv')}`);
  const isCsv = format === 'csv' || format === 'tsv';
  if (!isCsv && (options.delimiter || options.columns || options.skipLines !== undefined)) {
    throw unreadable('A delimiter, names of columns and lines to skip are settings for CSV, which this file is not');
  }
  if (format === 'parquet') {
    const gzipped = await isGzipped(path);
    // Parquet is read from its end.
    if (gzipped) await pipeline(bytesOf(path, options.progress), createWriteStream(spare));
    return (await import('./parquet.ts')).parquetRecords(gzipped ? spare : path, options);
  }
  const text = await openText(path, options);
  return isCsv ? csvRecords(text, options) : jsonRecords(text, options);
}

/** Pairs a file's columns with a table's by name. No column that holds anything is left out. */
export function matchColumns<Target extends TargetColumn>(
  file: TableFile,
  table: string,
  targets: readonly Target[],
): Match<Target>[] {
  const matches: Match<Target>[] = [];
  for (const source of file.columns) {
    const target = findNamed(targets, source.name);
    if (!target && !source.seen.isUsed) continue;
    if (!target || matches.some((match) => match.target === target)) {
      throw unreadable(
        `The table ${excerpt(table)} has no column for the file's ${excerpt(source.name)}; add one with ALTER TABLE, or rename the file's. It has ${targets.map(({ name }) => name).join(', ')}`,
      );
    }
    matches.push({ source, target });
  }
  const missing = targets.find(
    (each) => !each.nullable && !each.hasDefault && !matches.some(({ target }) => target === each),
  );
  if (missing && file.rowCount > 0) {
    throw unreadable(
      `The table ${excerpt(table)} needs the column ${excerpt(missing.name)}, which the file does not have`,
    );
  }
  return matches;
}

/** Throws whatever reading the rows would, so that a bad file stores none of them. */
export async function checkRows(file: TableFile, matches: readonly Match[]): Promise<void> {
  for await (const _ of file.rows(matches));
}
