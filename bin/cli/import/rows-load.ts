import { checkRows, type Match, matchColumns, type TableFile } from '../../../layers/engine/files/read/file.ts';
import { unreadable } from '../../../layers/engine/files/read/records.ts';
import { constantLiteral, quotedName } from '../../../layers/engine/sql/system/spelling.ts';
import { type DataType, NANOS_PER } from '../../../layers/engine/values/data-type.ts';
import { UTC } from '../../../layers/engine/values/time-zone.ts';
import type { Value } from '../../../layers/engine/values/value.ts';
import { valueText } from '../../../layers/engine/values/value-text.ts';
import type { Client } from '../client/client.ts';
import type { ImportSettings } from '../client-flags.ts';
import { say } from '../terminal.ts';
import { BATCH_BYTES, type Batch, type Load } from './load.ts';
import { designTable } from './new-table.ts';
import { describeTable, type TableColumn, tableFacts } from './tables.ts';
import { namedTimeColumn } from './time-column.ts';

/** A file of rows and columns, sent as INSERT statements, which keep every type exact. */
export async function rowsLoad(
  client: Client,
  file: TableFile,
  table: string,
  settings: ImportSettings,
): Promise<Load> {
  const existing = await describeTable(client, table);
  const { matches, definition } = existing
    ? { matches: matchExisting(file, table, existing, settings), definition: undefined }
    : designTable(file, table, settings);
  await checkRows(file, matches);
  const time = matches.findIndex(({ target }) => target.isTimeIndex);
  const timeType = matches[time]?.target.type;
  // Without its rows' times, an interrupted import could not tell which of them were stored.
  if (timeType?.kind !== 'timestamp')
    throw unreadable(`The file has no column for the time index of "${table}"; name one with --time-column`);
  const opening = `INSERT INTO ${quotedName(table)} (${matches.map(({ target }) => quotedName(target.name))}) VALUES `;

  const batchOf = (rows: readonly string[], newest: bigint): Batch => ({
    rows: rows.length,
    newest: new Map([[table, newest * NANOS_PER[timeType.unit]]]),
    send: (options) => client.rows(opening + rows.join(), options),
  });

  return {
    rowCount: file.rowCount,
    tables: [table],
    plan: definition ?? `${opening}…`,
    async prepare() {
      if (definition) {
        await client.rows(definition);
        say(definition);
      }
      const { id, appends, ttl } = (await tableFacts(client, [table])).get(table) ?? {};
      if (!appends)
        say(`The table "${table}" keeps one row for each time and set of tags, so a later row replaces an earlier.`);
      if (ttl) say(`The table "${table}" has a TTL of ${ttl}, so rows that are older than that expire at once.`);
      return `table ${id}`;
    },
    async *batches() {
      let held: string[] = [];
      let [bytes, newest] = [0, 0n];
      for await (const rows of file.rows(matches)) {
        for (const row of rows) {
          const text = `(${row.map((value, at) => literal(matches[at]!.target.type, value))})`;
          const size = Buffer.byteLength(text) + 1;
          if (held.length > 0 && bytes + size > BATCH_BYTES) {
            yield batchOf(held, newest);
            [held, bytes] = [[], 0];
          }
          if (held.length === 0 || (row[time] as bigint) > newest) newest = row[time] as bigint;
          held.push(text);
          bytes += size;
        }
      }
      if (held.length > 0) yield batchOf(held, newest);
    },
  };
}

/** `--time-column` may have another name than the table's time index. */
function matchExisting(
  file: TableFile,
  table: string,
  columns: readonly TableColumn[],
  settings: ImportSettings,
): Match<TableColumn>[] {
  const named = settings['time-column'];
  const source = named === undefined ? undefined : namedTimeColumn(file, named);
  if (settings.types || settings.tags) say(`The table "${table}" exists, and keeps its own types and tags.`);
  const target = columns.find(({ isTimeIndex }) => isTimeIndex);
  if (!source || !target) return matchColumns(file, table, columns);
  const others = { ...file, columns: file.columns.filter((column) => column !== source) };
  return [
    { source, target },
    ...matchColumns(
      others,
      table,
      columns.filter((column) => column !== target),
    ),
  ];
}

function literal(type: DataType, value: Value): string {
  if (value === null) return 'NULL';
  return type.kind === 'timestamp' ? String(value) : constantLiteral(type, valueText(type, value, UTC));
}
