import { CATALOG_NAME } from '../../catalog/names.ts';
import { types } from '../../values/data-type.ts';
import { oneRow, required, type SystemSource, type SystemTable, systemTable, text } from './system-table.ts';
import { MILLRACE_VERSION } from './versions.ts';

export const CHARACTER_SET = 'utf8';
export const COLLATION = 'utf8_bin';

const engines = [
  { name: 'mito', support: 'DEFAULT', comment: 'Storage engine for time-series data' },
  { name: 'metric', support: 'YES', comment: 'Storage engine for many small tables that share files' },
];

/** The information_schema tables that describe the server. */
export const serverTables = {
  build_info: systemTable(oneRow, {
    git_branch: text(''),
    git_commit: text(''),
    git_commit_short: text(''),
    git_clean: text(''),
    pkg_version: text(MILLRACE_VERSION),
  }),

  character_sets: systemTable(oneRow, {
    character_set_name: text(CHARACTER_SET),
    default_collate_name: text(COLLATION),
    description: text('UTF-8 Unicode'),
    maxlen: required(types.int64, 4),
  }),

  collations: systemTable(oneRow, {
    collation_name: text(COLLATION),
    character_set_name: text(CHARACTER_SET),
    id: required(types.int64, 1),
    is_default: text('Yes'),
    is_compiled: text('Yes'),
    sortlen: required(types.int64, 1),
  }),

  collation_character_set_applicability: systemTable(oneRow, {
    collation_name: text(COLLATION),
    character_set_name: text(CHARACTER_SET),
  }),

  engines: systemTable(() => engines, {
    engine: text(({ name }) => name),
    support: text(({ support }) => support),
    comment: text(({ comment }) => comment),
    transactions: text('NO'),
    xa: text('NO'),
    savepoints: text('NO'),
  }),

  process_list: systemTable(({ processes, now }: SystemSource) => processes.map((process) => ({ ...process, now })), {
    id: text(({ id }) => id),
    catalog: text(CATALOG_NAME),
    schemas: text(({ database }) => database),
    query: text(({ query }) => query),
    client: text(''),
    frontend: text(''),
    start_timestamp: required(types.timestamp('millisecond'), ({ startedAt }) => startedAt),
    elapsed_time: required({ kind: 'duration', unit: 'millisecond' }, ({ startedAt, now }) => now - startedAt),
  }),
} satisfies Record<string, SystemTable>;
