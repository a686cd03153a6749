import { statuses } from '../../../layers/engine/errors/status.ts';
import type { TargetColumn } from '../../../layers/engine/files/read/file.ts';
import { Cursor } from '../../../layers/engine/sql/syntax/cursor.ts';
import { parseDataType } from '../../../layers/engine/sql/syntax/data-type.ts';
import { quotedName, quotedText } from '../../../layers/engine/sql/system/spelling.ts';
import { type DataType, types } from '../../../layers/engine/values/data-type.ts';
import type { Client } from '../client/client.ts';
import { ServerError } from '../client/server-error.ts';

export interface TableColumn extends TargetColumn {
  readonly isTimeIndex: boolean;
}

/** `DESC` counts bits in these names, where SQL counts bytes or has another word. */
const DESCRIBED_TYPES: Readonly<Record<string, DataType>> = { Int8: types.int8, IntervalMonthDayNano: types.interval };

/** Undefined if there is no such table. */
export async function describeTable(client: Client, table: string): Promise<TableColumn[] | undefined> {
  try {
    const rows = (await client.rows(`DESC TABLE ${quotedName(table)}`)) as string[][];
    return rows.map(([name = '', type = '', , nullable, fallback, role]) => ({
      name,
      type: DESCRIBED_TYPES[type] ?? parseDataType(new Cursor(type)),
      nullable: nullable === 'YES',
      hasDefault: Boolean(fallback),
      isTimeIndex: role === 'TIMESTAMP',
    }));
  } catch (error) {
    if (error instanceof ServerError && error.code === statuses.TableNotFound.code) return undefined;
    throw error;
  }
}

/** Of those of `tables` that exist. One that is dropped and made again has another id. */
export async function tableFacts(
  client: Client,
  tables: readonly string[],
): Promise<Map<string, { id: unknown; appends: boolean; ttl: string | undefined }>> {
  const rows = await client.rows(
    `SELECT table_name, table_id, create_options FROM information_schema.tables
     WHERE table_schema = database() AND table_name IN (${tables.map(quotedText)})`,
  );
  return new Map(
    rows.map(([name, id, options]) => [
      String(name),
      {
        id,
        appends: /(?:^| )append_mode=true/.test(String(options)),
        ttl: /(?:^| )ttl=(?!forever)(.+?)(?= \S+=|$)/.exec(String(options))?.[1],
      },
    ]),
  );
}
