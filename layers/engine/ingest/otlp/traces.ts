import { failure, statusOf } from '../../errors/error.ts';
import { excerpt } from '../../errors/excerpt.ts';
import { groupBy } from '../../values/group-by.ts';
import { storableTimes } from '../../values/time-range.ts';
import type { Value } from '../../values/value.ts';
import { vectorOf } from '../../values/vector.ts';
import { ingest, type WriteServices } from '../ingest.ts';
import { type LogTarget, logPolicy } from '../logs/policy.ts';
import { plainText } from '../logs/record.ts';
import { ingestWhatFits, MISFIT_STATUSES } from '../misfits.ts';
import type { NamedBatch, NamedColumn, TableLayout } from '../named-batch.ts';
import { Rejections } from '../rejections.ts';
import { storedTable } from '../schema-on-write.ts';
import { inferredType } from '../widening.ts';
import { AttributeColumns, MAX_TRACE_COLUMNS } from './attribute-columns.ts';
import type { Exported } from './exported.ts';
import type { Span, TracesRequest } from './trace-messages.ts';
import {
  ATTRIBUTE_PREFIXES,
  LEADING_COLUMNS,
  OVERFLOW_COLUMN,
  type SpanEntry,
  TIME_COLUMN,
  TRACE_MODEL,
  TRACE_PARTITIONING,
  TRAILING_COLUMNS,
} from './trace-table.ts';

export interface TraceOptions extends LogTarget {
  readonly table: string;
}

const SPAN_COLUMNS = [...LEADING_COLUMNS, ...TRAILING_COLUMNS];
const LAST_TIME = storableTimes('nanosecond').max;

/** Each span repeats its resource's attributes, so the limit on a body does not bound them. */
const MAX_ATTRIBUTE_VALUES = 2 ** 24;

/** How often the attributes are fitted anew because another writer changed the table first. */
const MAX_REFITS = 3;

/** Stores spans in the `greptime_trace_v1` model. */
export async function storeSpans(
  services: WriteServices,
  request: TracesRequest,
  options: TraceOptions,
): Promise<Exported> {
  const rejections = new Rejections();
  const { entries, attributes } = gather(request, rejections);
  const sent = entries.length + rejections.count('span');
  if (entries.length === 0) return { sent, rejections };
  if (options.tableOptions?.merge_mode || options.tableOptions?.append_mode === 'false') {
    throw failure(
      'InvalidArguments',
      'Spans that start at the same time would overwrite each other in a table that merges rows; leave out the hints merge_mode and append_mode',
    );
  }
  const policy = logPolicy({ ...options, tableOptions: { ...options.tableOptions, table_data_model: TRACE_MODEL } });
  const base = spanBatch(options.table, entries);

  let state = await services.catalog.current();
  for (let refits = 0; ; refits++) {
    const table = storedTable(state, options.database, options.table);
    const { columns, overflowed } = attributes.fit(
      table,
      table?.columns.length ?? SPAN_COLUMNS.length + 1,
      entries.length,
    );
    const batch = { ...base, columns: [...base.columns, ...columns], layout: layoutOf(columns) };
    try {
      await ingest(services, [batch], policy);
    } catch (error) {
      if (!MISFIT_STATUSES.includes(statusOf(error))) throw error;
      state = await services.catalog.current();
      if (storedTable(state, options.database, options.table) !== table && refits < MAX_REFITS) continue;
      // A layout's columns are needed even by the spans that have no value for them.
      const retried = table ? { ...batch, layout: layoutOf([]) } : batch;
      for (const { row, reason } of await ingestWhatFits(services, [retried], policy)) {
        rejections.add('span', 1, `${batch.locate(row)}: ${reason}`);
      }
    }
    return { sent, rejections, warning: overflowWarning(overflowed) };
  }
}

function gather(request: TracesRequest, rejections: Rejections) {
  const entries: SpanEntry[] = [];
  const attributes = new AttributeColumns();
  for (const { resource, scopeSpans } of request.resourceSpans) {
    const name = resource.attributes.findLast(({ key }) => key === 'service.name')?.value ?? null;
    const service = name === null ? null : plainText(name);
    const others = resource.attributes.filter(({ key }) => key !== 'service.name');
    for (const { scope, spans } of scopeSpans) {
      for (const span of spans) {
        const defect = defectOf(span);
        if (defect) {
          rejections.add('span', 1, `Span ${excerpt(span.name)} ${defect}`);
          continue;
        }
        const row = entries.push({ span, scope, service }) - 1;
        attributes.add(row, ATTRIBUTE_PREFIXES.span, span.attributes);
        attributes.add(row, ATTRIBUTE_PREFIXES.scope, scope.attributes);
        attributes.add(row, ATTRIBUTE_PREFIXES.resource, others);
        if (attributes.valueCount > MAX_ATTRIBUTE_VALUES) {
          throw failure(
            'RequestTooLarge',
            `The spans have over ${MAX_ATTRIBUTE_VALUES} attributes; send smaller requests`,
          );
        }
      }
    }
  }
  return { entries, attributes };
}

function defectOf({ traceId, spanId, startTimeUnixNano, endTimeUnixNano }: Span): string | undefined {
  if (traceId.length !== 32) return 'needs a trace id of 16 bytes, which is 32 hexadecimal digits';
  if (spanId.length !== 16) return 'needs a span id of 8 bytes, which is 16 hexadecimal digits';
  return startTimeUnixNano > LAST_TIME || endTimeUnixNano > LAST_TIME ? 'has a time after the year 2262' : undefined;
}

/** The columns that every span has. */
function spanBatch(table: string, entries: readonly SpanEntry[]): NamedBatch {
  const times = new BigInt64Array(entries.length);
  entries.forEach(({ span }, row) => {
    times[row] = span.startTimeUnixNano;
  });
  const columns = SPAN_COLUMNS.map(
    ({ name, type, tag, of }): NamedColumn => ({
      name,
      role: tag ? 'tag' : 'field',
      vector: vectorOf(type, entries.map<Value>(of)),
    }),
  );
  return { table, times, timeUnit: 'nanosecond', columns, locate: (row) => `Span ${entries[row]!.span.spanId}` };
}

function layoutOf(attributes: readonly NamedColumn[]): TableLayout {
  const byName = groupBy(attributes, ({ name }) => name);
  const inferred = Array.from(byName, ([name, parts]) => ({ name, ...inferredType(parts) }));
  return {
    columns: [TIME_COLUMN, ...LEADING_COLUMNS, ...inferred, ...TRAILING_COLUMNS],
    timeIndex: TIME_COLUMN.name,
    partitioning: TRACE_PARTITIONING,
  };
}

function overflowWarning(names: readonly string[]): string | undefined {
  if (names.length === 0) return undefined;
  const listed = names.slice(0, 3).map(excerpt).join(', ') + (names.length > 3 ? ` and ${names.length - 3} more` : '');
  return `Values of ${listed} are stored in the JSON column ${OVERFLOW_COLUMN}, since their column has another type or the table has its ${MAX_TRACE_COLUMNS} columns.`;
}
