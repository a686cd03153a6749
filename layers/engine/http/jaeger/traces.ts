import type { DuckDBValue } from '@duckdb/node-api';
import type { Column, Table } from '../../catalog/objects.ts';
import { columnById, timeUnitOf } from '../../catalog/table.ts';
import { type LogObject, type LogValue, plainText } from '../../ingest/logs/record.ts';
import { ATTRIBUTE_PREFIXES, OVERFLOW_COLUMN } from '../../ingest/otlp/trace-table.ts';
import { isInteger } from '../../values/data-type.ts';
import { groupBy } from '../../values/group-by.ts';
import { isArray, isObject } from '../../values/json.ts';
import { JsonFault, parseJson } from '../../values/json-reader.ts';
import { convertTime } from '../../values/time-range.ts';
import { parseTimestamp } from '../../values/time-text.ts';
import { UTC } from '../../values/time-zone.ts';
import { FIELD_TAGS, type Tag, tagOf } from './tags.ts';

/** A trace as Jaeger's API gives it. */
export type Trace = ReturnType<typeof traceOf>;

/** By trace id. `rows` hold all of the table's columns. */
export function tracesOf(table: Table, rows: readonly DuckDBValue[][]): Map<string, Trace> {
  const timeName = columnById(table, table.timeIndex).name;
  const unit = timeUnitOf(table);
  const stored = rows.map((row) => {
    const fields = fieldsOf(table.columns, row);
    return { fields, start: convertTime(fields.get(timeName) as bigint, unit, 'nanosecond') };
  });
  stored.sort(
    (a, b) => Number(a.start - b.start) || (textIn(a.fields, 'span_id') < textIn(b.fields, 'span_id') ? -1 : 1),
  );
  const byTrace = groupBy(stored, ({ fields }) => textIn(fields, 'trace_id'));
  return new Map(Array.from(byTrace, ([id, spans]) => [id, traceOf(id, spans)]));
}

/** The row's values that are not null, with the overflowed attributes back among the others. */
function fieldsOf(columns: readonly Column[], row: readonly DuckDBValue[]): LogObject {
  const fields = new Map<string, LogValue>();
  columns.forEach((column, index) => {
    if (row[index] !== null) fields.set(column.name, logValueOf(column, row[index]!));
  });
  for (const [name, value] of objectOr(fields.get(OVERFLOW_COLUMN))) fields.set(name, value);
  return fields;
}

function logValueOf({ type }: Column, cell: NonNullable<DuckDBValue>): LogValue {
  if (typeof cell === 'object') return String(cell);
  if (isInteger(type)) return BigInt(cell);
  const parsed = type.kind === 'json' ? parseJson(cell as string) : cell;
  return parsed instanceof JsonFault ? cell : parsed;
}

function objectOr(value: LogValue | undefined): LogObject {
  return isObject(value) ? value : new Map();
}

function objectsIn(fields: LogObject, name: string): LogObject[] {
  const list = fields.get(name);
  return isArray(list) ? list.filter(isObject) : [];
}

function textIn(fields: LogObject, name: string): string {
  return plainText(fields.get(name) ?? '');
}

function tagsIn(fields: LogObject, prefix: string): Tag[] {
  return [...fields].flatMap(([name, value]) =>
    name.startsWith(prefix) ? tagOf(name.slice(prefix.length), value) : [],
  );
}

function traceOf(traceID: string, stored: readonly { fields: LogObject; start: bigint }[]) {
  const processIds = new Map<string, string>();
  const processes: Record<string, { serviceName: string; tags: Tag[] }> = {};
  // An exporter that timed out sends its spans again.
  const distinct = new Map(stored.map((span) => [`${textIn(span.fields, 'span_id')} ${span.start}`, span]));
  const spans = Array.from(distinct.values(), ({ fields, start }) => {
    const process = { serviceName: textIn(fields, 'service_name'), tags: tagsIn(fields, ATTRIBUTE_PREFIXES.resource) };
    const key = JSON.stringify(process);
    const processID = processIds.get(key) ?? `p${processIds.size + 1}`;
    processIds.set(key, processID);
    processes[processID] = process;
    return {
      traceID,
      spanID: textIn(fields, 'span_id'),
      operationName: textIn(fields, 'span_name'),
      references: referencesOf(traceID, fields),
      startTime: Number(start / 1000n),
      duration: Math.floor(Number(fields.get('duration_nano') ?? 0) / 1000),
      tags: spanTags(fields),
      logs: objectsIn(fields, 'span_events').map((event) => ({
        timestamp: Number((parseTimestamp(textIn(event, 'time'), UTC) ?? start) / 1000n),
        fields: [tagOf('event', textIn(event, 'name')), ...tagsIn(objectOr(event.get('attributes')), '')],
      })),
      processID,
      warnings: null,
    };
  });
  return { traceID, spans, processes, warnings: null };
}

function referencesOf(traceID: string, fields: LogObject) {
  const parent = textIn(fields, 'parent_span_id');
  const links = objectsIn(fields, 'span_links').map((link) => ({
    refType: 'FOLLOWS_FROM',
    traceID: textIn(link, 'trace_id'),
    spanID: textIn(link, 'span_id'),
  }));
  return parent ? [{ refType: 'CHILD_OF', traceID, spanID: parent }, ...links] : links;
}

function spanTags(fields: LogObject): Tag[] {
  const tags = [...tagsIn(fields, ATTRIBUTE_PREFIXES.scope), ...tagsIn(fields, ATTRIBUTE_PREFIXES.span)];
  for (const [key, { column, show }] of FIELD_TAGS) {
    const value = show(textIn(fields, column));
    if (value) tags.push(tagOf(key, value));
  }
  return [...new Map(tags.map((tag) => [tag.key, tag])).values()];
}
