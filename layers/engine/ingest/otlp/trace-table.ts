import type { AddedColumn } from '../../catalog/add-columns.ts';
import type { PartitionRule } from '../../catalog/objects.ts';
import type { PartitioningSpec } from '../../catalog/partitions.ts';
import { types } from '../../values/data-type.ts';
import { timestampText } from '../../values/time-text.ts';
import { UTC } from '../../values/time-zone.ts';
import type { Value } from '../../values/value.ts';
import { jsonText, type LogValue } from '../logs/record.ts';
import { type Attribute, type Scope, toObject } from './attributes.ts';
import { SPAN_KINDS, type Span, STATUS_CODES } from './trace-messages.ts';

export const TRACE_MODEL = 'greptime_trace_v1';
export const DEFAULT_TRACE_TABLE = 'opentelemetry_traces';

/** An attribute's column is named by one of these and its key. */
export const ATTRIBUTE_PREFIXES = {
  span: 'span_attributes.',
  scope: 'scope_attributes.',
  resource: 'resource_attributes.',
} as const;

/** A JSON object of the attributes that no column could take, under the names that their columns would have. */
export const OVERFLOW_COLUMN = 'overflow_attributes';

export interface SpanEntry {
  readonly span: Span;
  readonly scope: Scope;
  readonly service: string | null;
}

export interface SpanColumn extends AddedColumn {
  of(entry: SpanEntry): Value;
}

const NANOSECONDS = types.timestamp('nanosecond');
const text = (name: string, of: SpanColumn['of']): SpanColumn => ({ name, type: types.string, of });
const indexes = { skipping: {} };

export const TIME_COLUMN: AddedColumn = { name: 'timestamp', type: NANOSECONDS };

/** In a new table, these stand before the attributes. */
export const LEADING_COLUMNS: readonly SpanColumn[] = [
  { name: 'timestamp_end', type: NANOSECONDS, of: ({ span }) => span.endTimeUnixNano },
  {
    name: 'duration_nano',
    type: types.uint64,
    of: ({ span: { startTimeUnixNano: start, endTimeUnixNano: end } }) => (end > start ? end - start : 0n),
  },
  { ...text('trace_id', ({ span }) => span.traceId), indexes },
  text('span_id', ({ span }) => span.spanId),
  text('span_kind', ({ span }) => SPAN_KINDS[span.kind] ?? SPAN_KINDS[0]!),
  text('span_name', ({ span }) => span.name),
  text('span_status_code', ({ span }) => STATUS_CODES[span.status.code] ?? STATUS_CODES[0]!),
  text('span_status_message', ({ span }) => span.status.message),
  text('trace_state', ({ span }) => span.traceState),
  text('scope_name', ({ scope }) => scope.name),
  text('scope_version', ({ scope }) => scope.version),
  { ...text('service_name', ({ service }) => service), indexes, tag: true },
];

export const TRAILING_COLUMNS: readonly SpanColumn[] = [
  {
    name: 'span_events',
    type: types.json,
    of: ({ span }) =>
      jsonList(span.events, ({ name, timeUnixNano }) => ({
        name,
        time: `${timestampText(timeUnixNano, 'nanosecond', UTC, ' ')}+0000`,
      })),
  },
  {
    name: 'span_links',
    type: types.json,
    of: ({ span }) =>
      jsonList(span.links, (link) => ({ trace_id: link.traceId, span_id: link.spanId, trace_state: link.traceState })),
  },
  // Some senders give a root span a parent of zeros.
  text('parent_span_id', ({ span }) => (/^0*$/.test(span.parentSpanId) ? null : span.parentSpanId)),
];

function jsonList<T extends { attributes: readonly Attribute[] }>(
  items: readonly T[],
  fieldsOf: (item: T) => Record<string, LogValue>,
): string {
  if (items.length === 0) return '[]';
  return jsonText(
    items.map((item) => new Map(Object.entries(fieldsOf(item))).set('attributes', toObject(item.attributes))),
  );
}

function partition(...bounds: (readonly ['<' | '>=', string])[]): PartitioningSpec['partitions'][number] {
  const rules = bounds.map(([operator, value]): PartitionRule => ({ kind: 'compare', column: 0, operator, value }));
  return {
    text: bounds.map(([operator, value]) => `trace_id ${operator} '${value}'`).join(' AND '),
    rule: rules.length === 1 ? rules[0]! : { kind: 'and', rules },
  };
}

/** One partition for each first digit of the trace id. */
export const TRACE_PARTITIONING: PartitioningSpec = {
  columns: ['trace_id'],
  partitions: [
    partition(['<', '1']),
    partition(['>=', 'f']),
    ...Array.from({ length: 14 }, (_, n) => partition(['>=', (n + 1).toString(16)], ['<', (n + 2).toString(16)])),
  ],
};
