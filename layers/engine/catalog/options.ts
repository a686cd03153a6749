import { closest } from 'fastest-levenshtein';
import { failure } from '../errors/error.ts';
import type { Options } from './objects.ts';
import {
  anyText,
  count,
  duration,
  flag,
  type GivenOptions,
  type OptionValue,
  oneOf,
  optionEntries,
  rate,
  readOption,
  roundedSize,
  size,
  ttl,
} from './option-values.ts';

interface OptionRule {
  readonly value: OptionValue;
  /** A database may have it too: its tables `follow` the database's value, or `copy` it when they are made. */
  readonly database?: 'follow' | 'copy';
  /** It cannot change once the table exists. */
  readonly fixed?: true;
  /** It describes the table rather than its storage, so a logical table may have its own. */
  readonly descriptive?: true;
}

const mergeMode: OptionValue = {
  ...oneOf('last_row', 'last_non_null'),
  normalize: (text) => oneOf('last_row', 'last_non_null', '').normalize(text),
};

const oneStore: OptionValue = {
  expected: 'no value here, since all tables share one object store; leave it out',
  normalize: () => undefined,
};

const description: OptionRule = { value: anyText, descriptive: true };

function classification(words: string): OptionRule {
  return { ...description, value: oneOf(...words.split(' '), 'unknown') };
}

const rules = new Map<string, OptionRule>([
  ['ttl', { value: ttl, database: 'follow' }],
  ['append_mode', { value: flag, database: 'copy' }],
  ['merge_mode', { value: mergeMode, database: 'copy', fixed: true }],
  ['spread', { value: oneOf('partitions', 'hash'), fixed: true }],
  ['storage', { value: oneStore }],
  ['comment', description],
  ['table_data_model', description],
  ['otlp_metric_compat', description],
  ['greptime.semantic.signal_type', classification('metric trace log event')],
  [
    'greptime.semantic.source',
    classification('opentelemetry prometheus influxdb opentsdb loki elasticsearch custom mixed'),
  ],
  ['greptime.semantic.pipeline', description],
  ['greptime.semantic.trace.conventions', description],
  [
    'greptime.semantic.metric.type',
    classification('counter gauge histogram summary updown_counter gauge_histogram gaugehistogram info stateset mixed'),
  ],
  ['greptime.semantic.metric.unit', description],
  ['greptime.semantic.metric.temporality', classification('cumulative delta mixed')],
  ['greptime.semantic.metric.metadata_quality', classification('declared inferred')],
  ['greptime.semantic.metric.original_name', description],
  ['greptime.semantic.metric.bucket_exponents', description],

  ['physical_metric_table', { value: anyText, fixed: true }],
  ['on_physical_table', { ...description, fixed: true }],
  ['index.type', { value: oneOf('none', 'inverted', 'skipping'), fixed: true }],
  ['index.granularity', { value: count(1), fixed: true }],
  ['index.false_positive_rate', { value: rate, fixed: true }],

  // Upstream's storage tuning: checked and kept, so that its schemas load and print unchanged.
  ['compaction.type', { value: oneOf('twcs'), database: 'follow' }],
  ['compaction.override', { value: flag }],
  ['compaction.twcs.time_window', { value: duration, database: 'follow' }],
  ['compaction.twcs.trigger_file_num', { value: count(0), database: 'follow' }],
  ['compaction.twcs.max_output_file_size', { value: size, database: 'follow' }],
  ['compaction.twcs.max_active_window_runs', { value: count(0), database: 'follow' }],
  ['compaction.twcs.max_active_window_files', { value: count(0), database: 'follow' }],
  ['compaction.twcs.max_inactive_window_runs', { value: count(0), database: 'follow' }],
  ['compaction.twcs.max_inactive_window_files', { value: count(0), database: 'follow' }],
  ['compaction.twcs.remote_compaction', { value: flag, database: 'follow' }],
  ['compaction.twcs.fallback_to_local', { value: flag, database: 'follow' }],
  ['memtable.type', { value: oneOf('time_series', 'partition_tree', 'bulk'), database: 'copy' }],
  ['sst_format', { value: oneOf('flat', 'primary_key'), database: 'copy' }],
  ['skip_wal', { value: flag, database: 'copy' }],
  ['wal_options', { value: anyText }],
  ['write_buffer_size', { value: roundedSize }],
  ['auto_flush_interval', { value: duration }],
  ['max_row_group_row_count', { value: count(1, 10 * 1024 * 1024) }],
  ['primary_key_encoding', { value: oneOf('dense', 'sparse') }],
  ['index.inverted_index.ignore_column_ids', { value: anyText }],
  ['index.inverted_index.segment_row_count', { value: count(1) }],
  ['repartition.column.hint', { value: anyText }],
]);

const families: readonly (readonly [prefix: string, rule: OptionRule])[] = [
  ['memtable.partition_tree.', { value: anyText, database: 'copy' }],
  ['memtable.bulk.', { value: anyText, database: 'copy' }],
];

export type OptionOwner = 'table' | 'database';

export function optionRule(owner: OptionOwner, name: string): OptionRule {
  const rule = rules.get(name) ?? families.find(([prefix]) => name.startsWith(prefix))?.[1];
  if (rule && (owner === 'table' || rule.database)) return rule;
  const known = [...rules].filter(([, { database }]) => owner === 'table' || database).map(([known]) => known);
  throw failure('InvalidArguments', `A ${owner} has no option '${name}'; the nearest is '${closest(name, known)}'`);
}

/** Checks each option, and gives it the spelling that is stored. */
export function readOptions(owner: OptionOwner, given: GivenOptions): Options {
  const options = Object.fromEntries(
    optionEntries(given).map(([name, text]) => [name, readOption(name, optionRule(owner, name).value, text)]),
  );
  if (owner === 'database' && options.ttl === 'instant') {
    throw failure('InvalidArguments', "A database cannot have the TTL 'instant'; set it on single tables");
  }
  return options;
}

function mergesAndAppends(options: Options): boolean {
  return options.append_mode === 'true' && options.merge_mode === 'last_non_null';
}

export function checkMergeMode(options: Options): void {
  if (mergesAndAppends(options)) {
    throw failure(
      'InvalidArguments',
      "Rows are never merged when append_mode is 'true', so merge_mode cannot be 'last_non_null'; drop one of them",
    );
  }
}

/** A new table's options, with those that it copies from its database unless they contradict its own. */
export function withDatabaseOptions(own: Options, database: Options): Options {
  const options = { ...own };
  for (const [name, value] of Object.entries(database)) {
    const copies = optionRule('database', name).database === 'copy' && options[name] === undefined;
    if (copies && !mergesAndAppends({ ...options, [name]: value })) options[name] = value;
  }
  return options;
}

/** Each option with its new value, or with undefined to remove it. */
export type OptionChanges = readonly (readonly [name: string, value: string | undefined])[];

export function changeOptions(owner: OptionOwner, before: Options, changes: OptionChanges): Options {
  const options = { ...before };
  for (const [given, value] of changes) {
    const name = given.toLowerCase();
    optionRule(owner, name);
    // An empty value removes an option, except that an empty TTL means for ever.
    if (value === undefined || (value === '' && name !== 'ttl')) delete options[name];
    else Object.assign(options, readOptions(owner, [[name, value]]));
  }
  return options;
}
