import { CATALOG_NAME } from '../../catalog/names.ts';
import type { Table } from '../../catalog/objects.ts';
import { columnById } from '../../catalog/table.ts';
import { types } from '../../values/data-type.ts';
import { relationsOf } from './relations.ts';
import { COLLATION } from './server-tables.ts';
import { sortedOptions } from './spelling.ts';
import {
  optional,
  optionalText,
  required,
  type SystemSource,
  type SystemTable,
  systemTable,
  text,
} from './system-table.ts';

const seconds = types.timestamp('second');

/** A logical table has no size of its own: its rows count towards its physical table. */
async function sizedRelations(source: SystemSource) {
  const sizeOf = await source.sizes();
  return relationsOf(source).map((relation) => {
    const { table } = relation;
    return { ...relation, size: table && table.physicalTableId === undefined ? sizeOf(table) : undefined };
  });
}

/** Upstream's number for a partition: the table's id, then the partition's. */
function partitionId(table: Table, index: number): bigint {
  return (BigInt(table.id) << 32n) | BigInt(index);
}

function partitionsOf(source: SystemSource) {
  return relationsOf(source).flatMap(({ database, table }) => {
    if (!table) return [];
    const physical = source.catalog.physicalTableOf(table);
    const { partitioning } = physical;
    const columns = partitioning?.columns.map((id) => columnById(physical, id).name).join(', ');
    const rules = partitioning?.partitions.map((partition) => partition.text) ?? [undefined];
    return rules.map((rule, index) => ({ database, table, columns, rule, index }));
  });
}

function placementsOf(source: SystemSource) {
  return partitionsOf(source).flatMap((partition) => {
    const { lanes, options } = source.catalog.physicalTableOf(partition.table);
    const own = options.spread === 'partitions' ? [lanes[partition.index % lanes.length]!] : lanes;
    return own.map((lane) => ({ ...partition, lane }));
  });
}

/** The information_schema tables that tell how tables are stored. */
export const storageTables: Record<string, SystemTable> = {
  tables: systemTable(sizedRelations, {
    table_catalog: text(CATALOG_NAME),
    table_schema: text(({ database }) => database),
    table_name: text(({ name }) => name),
    table_type: text(({ type }) => type),
    table_id: optional(types.uint32, ({ table, view }) => (table ?? view)?.id),
    data_length: optional(types.uint64, ({ size }) => size?.bytes ?? 0),
    max_data_length: optional(types.uint64, 0),
    index_length: optional(types.uint64, 0),
    max_index_length: optional(types.uint64, 0),
    avg_row_length: optional(types.uint64, ({ size }) => (size?.rows ? size.bytes / size.rows : 0)),
    engine: optionalText(({ table }) => table?.engine),
    version: optional(types.uint64, 11),
    row_format: optionalText('Fixed'),
    table_rows: optional(types.uint64, ({ size }) => size?.rows ?? 0),
    data_free: optional(types.uint64, 0),
    auto_increment: optional(types.uint64, 0),
    create_time: optional(seconds, ({ table, view }) => ((table ?? view)?.createdAt ?? 0) / 1000),
    update_time: optional(seconds),
    check_time: optional(seconds),
    table_collation: optionalText(COLLATION),
    checksum: optional(types.uint64, 0),
    create_options: optionalText(({ table }) =>
      sortedOptions(table?.options ?? {})
        .map(([name, value]) => `${name}=${value}`)
        .join(' '),
    ),
    table_comment: optionalText(({ table }) => table?.comment),
    temporary: optionalText(({ type }) => (type === 'LOCAL TEMPORARY' ? 'Y' : 'N')),
  }),

  partitions: systemTable(partitionsOf, {
    table_catalog: text(CATALOG_NAME),
    table_schema: text(({ database }) => database),
    table_name: text(({ table }) => table.name),
    partition_name: text(({ index }) => `p${index}`),
    subpartition_name: optionalText(),
    partition_ordinal_position: optional(types.int64, ({ index }) => index + 1),
    subpartition_ordinal_position: optional(types.int64),
    partition_method: optionalText('RANGE'),
    subpartition_method: optionalText(),
    partition_expression: optionalText(({ columns }) => columns),
    subpartition_expression: optionalText(),
    partition_description: optionalText(({ rule }) => rule),
    table_rows: optional(types.int64),
    avg_row_length: optional(types.int64),
    data_length: optional(types.int64),
    max_data_length: optional(types.int64),
    index_length: optional(types.int64),
    data_free: optional(types.int64),
    create_time: optional(seconds, ({ table }) => table.createdAt / 1000),
    update_time: optional(seconds),
    check_time: optional(seconds),
    checksum: optional(types.int64),
    partition_comment: optionalText(),
    nodegroup: optionalText(),
    tablespace_name: optionalText(),
    greptime_partition_id: optional(types.uint64, ({ table, index }) => partitionId(table, index)),
  }),

  // A lane is the nearest thing to a peer. A partition that is spread by hash has a row for each of its lanes.
  region_peers: systemTable(placementsOf, {
    table_catalog: text(CATALOG_NAME),
    table_schema: text(({ database }) => database),
    table_name: text(({ table }) => table.name),
    region_id: required(types.uint64, ({ table, index }) => partitionId(table, index)),
    peer_id: optional(types.uint64, ({ lane }) => lane),
    peer_addr: optionalText(),
    is_leader: optionalText('Yes'),
    status: optionalText('ALIVE'),
    down_seconds: optional(types.int64),
  }),

  // Sizes are kept for a table as a whole, so each table is one region here.
  region_statistics: systemTable(
    async (source: SystemSource) =>
      (await sizedRelations(source)).flatMap(({ table, size }) => (table && size ? [{ table, size }] : [])),
    {
      region_id: required(types.uint64, ({ table }) => partitionId(table, 0)),
      table_id: required(types.uint32, ({ table }) => table.id),
      region_number: required(types.uint32, 0),
      region_rows: optional(types.uint64, ({ size }) => size.rows),
      written_bytes_since_open: optional(types.uint64),
      query_cpu_time_millis: optional(types.uint64),
      query_scanned_bytes: optional(types.uint64),
      disk_size: optional(types.uint64, ({ size }) => size.bytes),
      memtable_size: optional(types.uint64),
      manifest_size: optional(types.uint64),
      sst_size: optional(types.uint64, ({ size }) => size.bytes),
      sst_num: optional(types.uint64, ({ size }) => size.files),
      index_size: optional(types.uint64),
      engine: optionalText(({ table }) => table.engine),
      region_role: optionalText(),
    },
  ),
};
