import { failure } from '../errors/error.ts';
import { requireColumn } from './columns.ts';
import { checkName, nameTaken } from './names.ts';
import type { Table } from './objects.ts';
import { changeOptions, type OptionChanges, optionRule } from './options.ts';
import { newPartitioning, type PartitioningSpec } from './partitions.ts';
import type { CatalogState } from './state.ts';
import { roleOf } from './table.ts';

export function renameTable(state: CatalogState, table: Table, name: string): Table {
  const database = state.databaseOf(table);
  checkName('table', name);
  if (state.findRelation(database, name)) throw nameTaken(database, name);
  return { ...table, name };
}

export function changeTableOptions(table: Table, changes: OptionChanges): Table {
  const before = table.comment === undefined ? table.options : { ...table.options, comment: table.comment };
  const { comment, ...options }: Record<string, string> = changeOptions('table', before, changes);
  for (const [given, value] of changes) {
    const name = given.toLowerCase();
    const rule = optionRule('table', name);
    if (rule.fixed && options[name] !== table.options[name]) {
      throw failure('InvalidArguments', `The option '${name}' is fixed when a table is created`);
    }
    if (table.physicalTableId !== undefined && !rule.descriptive) {
      throw failure('InvalidArguments', `"${table.name}" is a logical table; change '${name}' on its physical table`);
    }
    if (name.startsWith('compaction.twcs.') && value) options['compaction.type'] = 'twcs';
  }
  if (options.append_mode === 'true') {
    if (table.options.append_mode !== 'true') delete options.merge_mode;
  } else if (table.options.append_mode === 'true') {
    throw failure(
      'InvalidArguments',
      'append_mode cannot be turned off, since the table may hold duplicate rows by now',
    );
  }
  return { ...table, options, comment };
}

/** Partitions are rules about rows and own no files, so new rules rewrite nothing. */
export function repartition(table: Table, spec: PartitioningSpec): Table {
  const refuse = (reason: string) => failure('InvalidArguments', `"${table.name}" cannot be repartitioned: ${reason}`);
  if (table.physicalTableId !== undefined) throw refuse('it is a logical table; repartition its physical table');
  if (table.options.spread === 'partitions') throw refuse('its partitions are tied to lanes; copy it into a new table');
  const columns = spec.columns.map((name) => requireColumn(table, name));
  if (table.engine === 'metric' && columns.some((column) => roleOf(table, column) === 'field')) {
    throw refuse('a physical table is partitioned on its tags');
  }
  return { ...table, partitioning: newPartitioning(columns, spec.partitions) };
}
