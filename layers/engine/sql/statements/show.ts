import { databaseExists } from '../../catalog/databases.ts';
import { INFORMATION_SCHEMA } from '../../catalog/names.ts';
import type { CatalogState } from '../../catalog/state.ts';
import type { Listing, Show } from '../syntax/statement.ts';
import { byName, relationsOf } from '../system/relations.ts';
import { findSystemTable, systemTables } from '../system/tables.ts';
import { requireRelation } from './describe.ts';
import { databaseName, qualify } from './names.ts';
import { outputOf, type Rows, textRows } from './results.ts';
import { filterRows, type ShowFilter } from './show-filter.ts';
import type { StatementContext, StatementTable } from './statement-table.ts';
import { systemSource } from './system-source.ts';

interface Scope {
  readonly state: CatalogState;
  readonly database: string;
  readonly table: string | undefined;
  readonly full: boolean;
  readonly context: StatementContext;
}

interface ListingEntry extends Pick<ShowFilter, 'likeColumn' | 'alias'> {
  rows(scope: Scope): Rows | Promise<Rows>;
}

/**
 * A listing of an information_schema table's rows in the scope. Each of `headings` is `Heading=column`,
 * after a `+` if only `SHOW FULL` has it.
 */
function projected(tableName: string, headings: string, sortBy?: string): ListingEntry['rows'] {
  return async ({ state, database, table, full, context }) => {
    const system = findSystemTable(INFORMATION_SCHEMA, tableName)!;
    const place = (name: string) => system.columns.findIndex((column) => column.name === name);
    const picks = headings
      .split(/,\s+/)
      .filter((heading) => full || !heading.startsWith('+'))
      .map((heading) => heading.replace('+', '').split('='))
      .map(([name, column]) => ({ name: name!, place: place(column!) }));
    const [databasePlace, tablePlace] = [place('table_schema'), place('table_name')];
    const rows = (await system.rows(systemSource(state, context))).filter(
      (row) => (databasePlace < 0 || row[databasePlace] === database) && (!table || row[tablePlace] === table),
    );
    if (sortBy) rows.sort((a, b) => byName({ name: a[place(sortBy)] as string }, { name: b[place(sortBy)] as string }));
    return {
      columns: picks.map(({ name, place }) => ({ name, type: system.columns[place]!.type })),
      rows: rows.map((row) => picks.map(({ place }) => row[place]!)),
    };
  };
}

const listings: Record<Listing, ListingEntry> = {
  databases: { rows: projected('schemata', 'Database=schema_name, +Options=options'), alias: 'schemas' },
  tables: {
    // Not from information_schema.tables, which reads every manifest for its sizes.
    rows({ state, database, full }) {
      const relations = relationsOf({ catalog: state, systemTables }).filter(
        (relation) => relation.database === database,
      );
      const headings = [`Tables_in_${database}`, ...(full ? ['Table_type'] : [])];
      return textRows(
        headings,
        relations.map(({ name, type }) => (full ? [name, type] : [name])),
      );
    },
    alias: 'tables',
  },
  tableStatus: {
    rows: projected(
      'tables',
      `Name=table_name, Engine=engine, Version=version, Row_format=row_format, Rows=table_rows,
       Avg_row_length=avg_row_length, Data_length=data_length, Max_data_length=max_data_length,
       Index_length=index_length, Data_free=data_free, Auto_increment=auto_increment, Create_time=create_time,
       Update_time=update_time, Check_time=check_time, Collation=table_collation, Checksum=checksum,
       Create_options=create_options, Comment=table_comment`,
    ),
  },
  flows: { rows: projected('flows', 'Flows=flow_name') },
  views: { rows: projected('views', 'Views=table_name') },
  columns: {
    rows: projected(
      'columns',
      `Field=column_name, Type=column_type, +Collation=collation_name, Null=is_nullable, Key=column_key,
       Default=column_default, +Comment=column_comment, +Privileges=privileges, Extra=extra,
       Greptime_type=greptime_data_type`,
      'column_name',
    ),
  },
  indexes: {
    rows: projected(
      'statistics',
      `Table=table_name, Non_unique=non_unique, Key_name=index_name, Seq_in_index=seq_in_index,
       Column_name=column_name, Collation=collation, Cardinality=cardinality, Sub_part=sub_part, Packed=packed,
       Null=nullable, Index_type=index_type, Comment=comment, Index_comment=index_comment, Visible=is_visible,
       Expression=expression`,
    ),
    likeColumn: 'Key_name',
  },
  regions: { rows: projected('region_peers', 'Table=table_name, Region=region_id, Peer=peer_id, Leader=is_leader') },
  characterSets: {
    rows: projected(
      'character_sets',
      'Charset=character_set_name, Description=description, Default collation=default_collate_name, Maxlen=maxlen',
    ),
  },
  collations: {
    rows: projected(
      'collations',
      `Collation=collation_name, Charset=character_set_name, Id=id, Default=is_default, Compiled=is_compiled,
       Sortlen=sortlen`,
    ),
  },
  engines: {
    rows: projected(
      'engines',
      'Engine=engine, Support=support, Comment=comment, Transactions=transactions, XA=xa, Savepoints=savepoints',
    ),
  },
  processes: {
    rows: projected(
      'process_list',
      `Id=id, Catalog=catalog, +Schema=schemas, +Client=client, +Frontend=frontend, +Start Time=start_timestamp,
       Query=query, Elapsed Time=elapsed_time`,
    ),
  },
  status: { rows: projected('session_status', 'Variable_name=variable_name, Value=variable_value') },
};

function scopeOf(statement: Show, state: CatalogState, context: StatementContext): Scope {
  const session = { ...context.session, database: statement.database ?? context.session.database };
  const { full } = statement;
  if (statement.table) {
    const { database, name } = requireRelation(state, qualify(statement.table, session));
    return { state, database, table: name, full, context };
  }
  const database = databaseName(session.database);
  if (statement.database !== undefined && !databaseExists(state, database)) state.database(database);
  return { state, database, table: undefined, full, context };
}

export const showStatements = {
  show: {
    access: 'read',
    async run(statement, context) {
      const { rows, likeColumn, alias } = listings[statement.listing];
      const listed = await rows(scopeOf(statement, await context.catalog.current(), context));
      return outputOf(await filterRows(listed, { ...statement, likeColumn, alias }, context));
    },
  },
} satisfies Partial<StatementTable>;
