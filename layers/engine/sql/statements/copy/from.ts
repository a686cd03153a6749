import { RE2JS } from 're2js';
import { isPhysicalTable } from '../../../catalog/metric-engine.ts';
import type { Table } from '../../../catalog/objects.ts';
import type { CatalogState } from '../../../catalog/state.ts';
import { failure, MillraceError } from '../../../errors/error.ts';
import { excerpt } from '../../../errors/excerpt.ts';
import { describeName } from '../../../files/formats.ts';
import { checkRows, matchColumns, openTableFile } from '../../../files/read/file.ts';
import type { ReadOptions } from '../../../files/read/records.ts';
import { pathWithin } from '../../../platform/copy-root.ts';
import { type Value, variableLength } from '../../../values/value.ts';
import { vectorOf } from '../../../values/vector.ts';
import type { Copy } from '../../syntax/statement-copy.ts';
import { quotedText } from '../../system/spelling.ts';
import { requireTable } from '../names.ts';
import { commitWrite } from '../writing.ts';
import { type CopyContext, fileStemOf, isFolder, optionsOf } from './options.ts';

const OPTIONS = [
  'format',
  'pattern',
  'compression_type',
  'headers',
  'columns',
  'delimiter',
  'encoding',
  'skip_lines',
  'decimal',
  'date_order',
  'time_format',
  'null',
  'raw_text',
] as const;

/** About what one write's rows take in memory. */
const WRITE_BYTES = 32 * 2 ** 20;
const CELL_BYTES = 32;

interface Source {
  readonly path: string;
  readonly table: Table;
}

/** Resolves to the number of rows stored. Each file is checked whole before any of its rows is. */
export async function copyFrom(statement: Copy, context: CopyContext): Promise<number> {
  const { text, oneOf } = optionsOf(statement, OPTIONS);
  // Gzip is known by its first bytes.
  oneOf('compression_type', 'gzip');
  const [skipLines, delimiter] = [text('skip_lines'), text('delimiter')];
  if (skipLines !== undefined && !/^\d{1,9}$/.test(skipLines))
    throw failure('InvalidArguments', 'SKIP_LINES takes a whole number');
  if (delimiter !== undefined && !/^[^"\r\n]$/u.test(delimiter))
    throw failure('InvalidArguments', 'DELIMITER takes one character');
  const format = oneOf('format', 'parquet', 'csv', 'tsv', 'json', 'ndjson');
  const isHeadless = oneOf('headers', 'true', 'false') === 'false';
  const shared: ReadOptions = {
    delimiter,
    skipLines: skipLines === undefined ? undefined : Number(skipLines),
    encoding: text('encoding'),
    decimal: oneOf('decimal', 'point', 'comma'),
    dateOrder: oneOf('date_order', 'dmy', 'mdy', 'ymd'),
    timeFormat: text('time_format'),
    null: text('null'),
    rawText: oneOf('raw_text', 'true', 'false') === 'true',
    zone: context.zone,
    setting: (name, value) => `${name.toUpperCase().replace('-', '_')} = ${quotedText(value)}`,
    note() {},
    progress: () => context.signal.throwIfAborted(),
  };
  const state = await context.catalog.current();
  const limit = statement.limit ?? Number.POSITIVE_INFINITY;
  let stored = 0;
  for (const source of await sourcesOf(statement, text('pattern'), state, context)) {
    const columns =
      text('columns')?.split(',') ?? (isHeadless ? source.table.columns.map(({ name }) => name) : undefined);
    const options = { ...shared, columns, format: format ?? describeName(source.path).format };
    if (stored >= limit) break;
    try {
      for await (const batch of batchesOf(source, options, limit - stored, context)) {
        const idempotencyKey = context.idempotencyKey && `${context.idempotencyKey} ${stored}`;
        await commitWrite(state, { kind: 'put', table: source.table, batch }, { ...context, idempotencyKey });
        stored += batch.rowCount;
      }
    } catch (error) {
      if (!(error instanceof MillraceError) || error.status === 'Internal') throw error;
      // Users read the innermost reason alone, so the file's name has to join it.
      throw failure(error.status, `In ${excerpt(source.path)}, with ${stored} rows stored before: ${error.message}`);
    }
  }
  return stored;
}

async function sourcesOf(
  { subject, path }: Copy,
  pattern: string | undefined,
  state: CatalogState,
  { root, session }: CopyContext,
): Promise<Source[]> {
  const only = subject.kind === 'table' ? requireTable(state, subject.table, session) : undefined;
  if (only && isPhysicalTable(only))
    throw failure('InvalidArguments', `"${only.name}" is a physical table; copy into one of its logical tables`);
  if (only && !isFolder(path)) {
    if (pattern !== undefined)
      throw failure('InvalidArguments', 'PATTERN picks files in a folder, whose path ends in /');
    return [{ path, table: only }];
  }
  const matcher = compiled(pattern ?? '');
  const names = (await root.list(path)).filter((name) => matcher.matcher(name).find()).sort();
  if (names.length === 0)
    throw failure('InvalidArguments', `The folder ${excerpt(path)} has no ${pattern ? 'such ' : ''}files`);
  const database = subject.kind === 'database' ? state.database(subject.name) : undefined;
  const tables = database
    ? state.all('table').filter((table) => table.databaseId === database.id && !isPhysicalTable(table))
    : [];
  const byStem = new Map(tables.map((table) => [fileStemOf(table.name), table]));
  return names.map((name) => {
    const table = only ?? byStem.get(describeName(name).stem);
    if (table) return { path: pathWithin(root, path + name), table };
    throw failure(
      'TableNotFound',
      `The database has no table for the file ${excerpt(name)}; create it, or pick files with PATTERN`,
    );
  });
}

function compiled(pattern: string): RE2JS {
  try {
    return RE2JS.compile(pattern);
  } catch {
    throw failure(
      'InvalidArguments',
      `PATTERN takes a regular expression, such as '.*\\.csv', not ${excerpt(pattern)}`,
    );
  }
}

async function* batchesOf({ path, table }: Source, options: ReadOptions, limit: number, { root, staged }: CopyContext) {
  await root.download(path, staged);
  const file = await openTableFile(staged, `${staged}.spare`, options);
  const targets = table.columns.map((column) => ({ ...column, hasDefault: column.default !== undefined }));
  const matches = matchColumns(file, table.name, targets);
  await checkRows(file, matches);
  const batchOf = (rows: readonly Value[][]) => ({
    rowCount: rows.length,
    columns: new Map(
      matches.map(({ target }, at) => [
        target.id,
        vectorOf(
          target.type,
          rows.map((row) => row[at]!),
        ),
      ]),
    ),
  });
  let held: Value[][] = [];
  let [bytes, left] = [0, limit];
  for await (const rows of file.rows(matches)) {
    for (const row of rows.slice(0, left)) {
      held.push(row);
      for (const value of row) bytes += CELL_BYTES + variableLength(value);
      if (bytes < WRITE_BYTES) continue;
      yield batchOf(held);
      [held, bytes] = [[], 0];
    }
    left -= rows.length;
    if (left <= 0) break;
  }
  yield batchOf(held);
}
