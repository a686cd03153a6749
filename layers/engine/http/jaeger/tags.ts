import { findColumn } from '../../catalog/table.ts';
import { textLiteral } from '../../executor/representation.ts';
import { type LogValue, plainText } from '../../ingest/logs/record.ts';
import { losslessConversion } from '../../ingest/lossless.ts';
import { ATTRIBUTE_PREFIXES, OVERFLOW_COLUMN } from '../../ingest/otlp/trace-table.ts';
import { scanColumnName } from '../../storage/contracts.ts';
import { types } from '../../values/data-type.ts';
import { anyOf, type Condition, compare, type SpanTable } from './span-table.ts';

export interface Tag {
  readonly key: string;
  readonly type: 'string' | 'bool' | 'int64' | 'float64';
  readonly value: string | number | boolean;
}

export function tagOf(key: string, value: LogValue): Tag {
  if (typeof value === 'boolean') return { key, type: 'bool', value };
  if (typeof value === 'number' && Number.isFinite(value)) return { key, type: 'float64', value };
  if (typeof value !== 'bigint') return { key, type: 'string', value: plainText(value) };
  // The readers are browsers, which would round a larger number.
  return { key, type: 'int64', value: Number.isSafeInteger(Number(value)) ? Number(value) : String(value) };
}

/** `SPAN_KIND_SERVER` as `server`, and an unspecified kind as nothing. */
export function kindName(stored: string): string {
  return stored.replace(/^SPAN_KIND_(UNSPECIFIED)?/, '').toLowerCase();
}

export function storedKind(name: string): string {
  return `SPAN_KIND_${name.toUpperCase()}`;
}

interface FieldTag {
  readonly column: string;
  /** Undefined or empty where the span has no such tag. */
  show(stored: string): LogValue | undefined;
  /** The stored values that show as `text`. */
  find(text: string): readonly string[];
}

const ERROR = 'STATUS_CODE_ERROR';
const plain = (column: string): FieldTag => ({ column, show: (stored) => stored, find: (text) => [text] });

/** Jaeger has no place but tags for these parts of a span. */
export const FIELD_TAGS: ReadonlyMap<string, FieldTag> = new Map([
  ['span.kind', { column: 'span_kind', show: kindName, find: (text) => [storedKind(text)] }],
  [
    'otel.status_code',
    {
      column: 'span_status_code',
      show: (stored) => stored.replace(/^STATUS_CODE_(UNSET)?/, ''),
      find: (text) => [`STATUS_CODE_${text.toUpperCase()}`],
    },
  ],
  [
    'error',
    {
      column: 'span_status_code',
      show: (stored) => stored === ERROR || undefined,
      find: (text) => (text === 'true' ? [ERROR] : text === 'false' ? ['STATUS_CODE_UNSET', 'STATUS_CODE_OK'] : []),
    },
  ],
  ['otel.status_description', plain('span_status_message')],
  ['otel.scope.name', plain('scope_name')],
  ['otel.scope.version', plain('scope_version')],
  ['w3c.tracestate', plain('trace_state')],
]);

/** Whether a span shows this tag, or its process does. */
export function hasTag(spans: SpanTable, key: string, text: string): Condition {
  const field = FIELD_TAGS.get(key);
  const conditions = field?.find(text).map((stored) => compare(spans.column(field.column), '=', stored)) ?? [];
  const overflow = findColumn(spans.table, OVERFLOW_COLUMN);
  for (const name of Object.values(ATTRIBUTE_PREFIXES).map((prefix) => prefix + key)) {
    const column = findColumn(spans.table, name);
    const value =
      column && (column.type.kind === 'string' ? text : losslessConversion(types.string, column.type, true)?.(text));
    if (column && value !== undefined) conditions.push(compare(column, '=', value));
    if (overflow?.type.kind !== 'json') continue;
    const pointer = textLiteral(`/${name.replaceAll('~', '~0').replaceAll('/', '~1')}`);
    const sql = `json_extract_string(${scanColumnName(overflow)}, ${pointer}) = ${textLiteral(text)}`;
    conditions.push({ sql, columns: [overflow] });
  }
  return anyOf(conditions);
}
