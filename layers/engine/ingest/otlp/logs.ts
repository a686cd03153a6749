import type { AddedColumn } from '../../catalog/add-columns.ts';
import { failure } from '../../errors/error.ts';
import { type DataType, types } from '../../values/data-type.ts';
import { storableTimes } from '../../values/time-range.ts';
import type { WriteServices } from '../ingest.ts';
import { LogBatchBuilder } from '../logs/log-batch.ts';
import { type LogTarget, logPolicy } from '../logs/policy.ts';
import { jsonText, type LogObject, type LogSource, type LogValue, plainText } from '../logs/record.ts';
import { ingestWhatFits } from '../misfits.ts';
import { Rejections } from '../rejections.ts';
import { toObject } from './attributes.ts';
import type { Exported } from './exported.ts';
import type { LogRecord, LogsRequest } from './log-messages.ts';

/** A resource or a scope. Its records share it. */
interface Origin {
  readonly attributes: LogObject;
  readonly json: string;
  readonly schemaUrl: string;
}

interface Entry {
  readonly record: LogRecord;
  readonly attributes: LogObject;
  readonly scope: Origin & { readonly name: string; readonly version: string };
  readonly resource: Origin;
}

function entriesOf(request: LogsRequest): Entry[] {
  const originOf = (attributes: LogObject, schemaUrl: string) => ({
    attributes,
    json: jsonText(attributes),
    schemaUrl,
  });
  return request.resourceLogs.flatMap((outer) => {
    const resource = originOf(toObject(outer.resource.attributes), outer.schemaUrl);
    return outer.scopeLogs.flatMap((inner) => {
      const scope = { ...inner.scope, ...originOf(toObject(inner.scope.attributes), inner.schemaUrl) };
      return inner.logRecords.map((record) => ({ record, attributes: toObject(record.attributes), scope, resource }));
    });
  });
}

const locate = (index: number) => `Log record ${index + 1}`;

/** The records as a pipeline sees them. */
export function logSourceOf(request: LogsRequest): LogSource & { readonly length: number } {
  const records = entriesOf(request).map(({ record, attributes, scope, resource }) => {
    const fields: Record<string, LogValue> = {
      Timestamp: record.timeUnixNano,
      ObservedTimestamp: record.observedTimeUnixNano,
      TraceId: record.traceId,
      SpanId: record.spanId,
      TraceFlags: BigInt(record.flags),
      SeverityText: record.severityText,
      SeverityNumber: BigInt(record.severityNumber),
      Body: plainText(record.body ?? ''),
      ResourceSchemaUrl: resource.schemaUrl,
      ResourceAttributes: resource.attributes,
      ScopeSchemaUrl: scope.schemaUrl,
      ScopeName: scope.name,
      ScopeVersion: scope.version,
      ScopeAttributes: scope.attributes,
      LogAttributes: attributes,
      ...(record.eventName && { EventName: record.eventName }),
    };
    return new Map(Object.entries(fields));
  });
  return { records, locate, length: records.length };
}

const COLUMNS: readonly (AddedColumn & { of(entry: Entry): string | number | null })[] = [
  { name: 'timestamp', type: types.timestamp('nanosecond'), of: () => null },
  { name: 'trace_id', type: types.string, of: ({ record }) => record.traceId },
  { name: 'span_id', type: types.string, of: ({ record }) => record.spanId },
  { name: 'severity_text', type: types.string, of: ({ record }) => record.severityText },
  { name: 'severity_number', type: types.int32, of: ({ record }) => record.severityNumber },
  { name: 'body', type: types.string, indexes: { fulltext: {} }, of: ({ record }) => plainText(record.body ?? '') },
  { name: 'log_attributes', type: types.json, of: ({ attributes }) => jsonText(attributes) },
  { name: 'trace_flags', type: types.uint32, of: ({ record }) => record.flags },
  { name: 'scope_name', type: types.string, tag: true, of: ({ scope }) => scope.name },
  { name: 'scope_version', type: types.string, of: ({ scope }) => scope.version },
  { name: 'scope_attributes', type: types.json, of: ({ scope }) => scope.json },
  { name: 'scope_schema_url', type: types.string, of: ({ scope }) => scope.schemaUrl },
  { name: 'resource_attributes', type: types.json, of: ({ resource }) => resource.json },
  { name: 'resource_schema_url', type: types.string, of: ({ resource }) => resource.schemaUrl },
];

/** Few senders set it, so a table gets this column only when one does. */
const EVENT_NAME = 'event_name';

const TAG_TYPES = new Map<string, DataType>([
  ['string', types.string],
  ['bigint', types.int64],
  ['number', types.float64],
  ['boolean', types.boolean],
]);

export interface LogOptions extends LogTarget {
  readonly table: string;
  /** Attributes that also get a tag of their own. */
  readonly extractKeys: readonly string[];
}

/** Stores the records in the built-in schema. */
export async function storeLogs(services: WriteServices, request: LogsRequest, options: LogOptions): Promise<Exported> {
  const taken = options.extractKeys.find((key) => key === EVENT_NAME || COLUMNS.some(({ name }) => name === key));
  if (taken)
    throw failure('InvalidArguments', `The key "${taken}" cannot be extracted, since the table has such a column`);
  const entries = entriesOf(request);
  const extracted = entries.map(extractor(options.extractKeys));
  const tags = [...new Set(options.extractKeys)].flatMap((name) => {
    const type = TAG_TYPES.get(typeof extracted.find((fields) => fields.has(name))?.get(name));
    return type ? { name, type, tag: true } : [];
  });
  const shape = { timeUnit: 'nanosecond', layout: { columns: [...COLUMNS, ...tags], timeIndex: 'timestamp' } } as const;
  const builder = new LogBatchBuilder(options.table, shape);
  const rejections = new Rejections();
  const now = BigInt(services.platform.clock.now()) * 1_000_000n;
  const { max } = storableTimes('nanosecond');
  entries.forEach((entry, index) => {
    const time = entry.record.timeUnixNano || entry.record.observedTimeUnixNano || now;
    if (time > max) rejections.add('log record', 1, `${locate(index)}: its time is after the year 2262`);
    else builder.add({ shape, time, declared: COLUMNS.map(({ of }) => of(entry)), inferred: extracted[index] }, index);
  });
  const batches = builder.origins.length > 0 ? [builder.finish(locate)] : [];
  for (const { row, reason } of await ingestWhatFits(services, batches, logPolicy(options))) {
    rejections.add('log record', 1, `${batches[0]!.locate(row)}: ${reason}`);
  }
  return { sent: entries.length, rejections };
}

/** A key matches in any case. An array or a map makes no tag, and stays in its JSON column like all the others. */
function extractor(keys: readonly string[]): (entry: Entry) => LogObject {
  const keyOf = new Map(keys.map((key) => [key.toLowerCase(), key]));
  const search = (attributes: LogObject): [string, LogValue][] =>
    (keys.length > 0 ? [...attributes] : []).flatMap(([name, value]) => {
      const key = keyOf.get(name.toLowerCase());
      return key !== undefined && TAG_TYPES.has(typeof value) ? [[key, value]] : [];
    });
  const searched = new Map<Origin, [string, LogValue][]>();
  const searchOnce = (origin: Origin) =>
    searched.get(origin) ?? searched.set(origin, search(origin.attributes)).get(origin)!;
  return ({ record, attributes, scope, resource }) => {
    const fields = new Map([...searchOnce(resource), ...searchOnce(scope), ...search(attributes)]);
    return record.eventName ? fields.set(EVENT_NAME, record.eventName) : fields;
  };
}
