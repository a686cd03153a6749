import { checkColumnCount } from '../../catalog/columns.ts';
import { types } from '../../values/data-type.ts';
import { vectorOf } from '../../values/vector.ts';
import type { LogBatches } from '../logs/log-batch.ts';
import { LogColumn } from '../logs/log-column.ts';
import { jsonText, type LogRecord, type LogSource, LogTime } from '../logs/record.ts';
import type { NamedBatch, NamedColumn, TableLayout } from '../named-batch.ts';
import { DEFAULT_TIME_INDEX } from '../schema-on-write.ts';
import { LABEL_PREFIX, type LokiEntry, placeOf, TAKEN_NAMES } from './push.ts';

const LAYOUT: TableLayout = {
  timeIndex: DEFAULT_TIME_INDEX,
  columns: [
    { name: DEFAULT_TIME_INDEX, type: types.timestamp('nanosecond') },
    { name: 'line', type: types.string },
    { name: 'structured_metadata', type: types.json },
  ],
};

/** Loki's own model: each label is a tag. */
export function lokiBatches(entries: readonly LokiEntry[], table: string): LogBatches {
  const skipped = entries.flatMap(({ problem }, index) => (problem ? { index, reason: problem } : []));
  const origins = [...entries.keys()].filter((index) => !entries[index]!.problem);
  if (origins.length === 0) return { batches: [], origins: [], skipped };
  return {
    batches: [
      batchOf(
        origins.map((index) => entries[index]!),
        table,
      ),
    ],
    origins: [origins],
    skipped,
  };
}

function batchOf(entries: readonly LokiEntry[], table: string): NamedBatch {
  const tags = new Map<string, LogColumn>();
  entries.forEach(({ labels }, row) => {
    for (const [name, value] of labels) {
      if (!tags.has(name)) {
        checkColumnCount(table, LAYOUT.columns.length + tags.size + 1);
        tags.set(name, new LogColumn(TAKEN_NAMES.includes(name) ? LABEL_PREFIX + name : name, types.string));
      }
      tags.get(name)!.append(row, value);
    }
  });
  const tagColumns = [...tags.keys()]
    .sort()
    .map((name): NamedColumn => ({ ...tags.get(name)!.finish(entries.length), role: 'tag' }));
  const lines = entries.map(({ line }) => line);
  const metadata = entries.map((entry) => jsonText(entry.metadata));
  return {
    table,
    layout: LAYOUT,
    times: BigInt64Array.from(entries, ({ time }) => time),
    timeUnit: 'nanosecond',
    columns: [
      { name: 'line', role: 'field', vector: vectorOf(types.string, lines) },
      { name: 'structured_metadata', role: 'field', vector: vectorOf(types.json, metadata) },
      ...tagColumns,
    ],
    locate: (row) => placeOf(entries[row]!),
  };
}

/** The entries as a pipeline sees them. */
export function lokiSource(entries: readonly LokiEntry[]): LogSource {
  function* records() {
    for (const entry of entries) yield entry.problem ? { problem: entry.problem } : recordOf(entry);
  }
  return { records: records(), locate: (index) => placeOf(entries[index]!) };
}

function recordOf({ time, line, labels, metadata }: LokiEntry): LogRecord {
  const record: LogRecord = new Map();
  record.set(DEFAULT_TIME_INDEX, new LogTime(time, 'nanosecond')).set('loki_line', line);
  for (const [name, value] of labels) record.set(LABEL_PREFIX + name, value);
  for (const [name, value] of metadata) record.set(`loki_metadata_${name}`, value);
  return record;
}
