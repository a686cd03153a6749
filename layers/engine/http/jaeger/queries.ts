import { failure } from '../../errors/error.ts';
import { textLiteral } from '../../executor/representation.ts';
import { scanColumnName } from '../../storage/contracts.ts';
import { anyOf, compare, type Period, type SpanTable } from './span-table.ts';
import { hasTag, kindName, storedKind } from './tags.ts';
import { type Trace, tracesOf } from './traces.ts';

/** Of one reply, which is built in memory. */
const MAX_SPANS = 200_000;

export interface Search extends Period {
  readonly service: string;
  readonly operation?: string | undefined;
  readonly tags: readonly (readonly [key: string, value: string])[];
  /** In nanoseconds. */
  readonly minDuration?: bigint | undefined;
  readonly maxDuration?: bigint | undefined;
  readonly limit: number;
}

export async function services(spans: SpanTable, period: Period): Promise<string[]> {
  const from = await spans.select([spans.column('service_name')], spans.during(period));
  const rows = await spans.rows(`SELECT DISTINCT name FROM (${from}) AS spans(name) WHERE name IS NOT NULL ORDER BY 1`);
  return rows.flat() as string[];
}

export async function operations(spans: SpanTable, service: string, kind: string | undefined, period: Period) {
  const kindColumn = spans.column('span_kind');
  const conditions = [compare(spans.column('service_name'), '=', service), ...spans.during(period)];
  if (kind) conditions.push(compare(kindColumn, '=', storedKind(kind)));
  const from = await spans.select([spans.column('span_name'), kindColumn], conditions);
  const rows = await spans.rows(`SELECT DISTINCT * FROM (${from}) ORDER BY 1, 2`);
  return rows.map(([name, stored]) => ({ name: String(name ?? ''), spanKind: kindName(String(stored ?? '')) }));
}

/** The newest traces in which one span meets every condition, each with all its spans. */
export async function search(spans: SpanTable, query: Search): Promise<Trace[]> {
  const duration = spans.column('duration_nano', 'uint64');
  const conditions = [
    compare(spans.column('service_name'), '=', query.service),
    ...spans.during(query),
    ...query.tags.map(([key, value]) => hasTag(spans, key, value)),
  ];
  if (query.operation) conditions.push(compare(spans.column('span_name'), '=', query.operation));
  if (query.minDuration) conditions.push(compare(duration, '>=', query.minDuration));
  if (query.maxDuration) conditions.push(compare(duration, '<=', query.maxDuration));
  const from = await spans.select([spans.column('trace_id'), spans.time], conditions);
  const ids = await spans.rows(`
    SELECT id FROM (${from}) AS spans(id, start) WHERE id IS NOT NULL
    GROUP BY id ORDER BY max(start) DESC, id LIMIT ${query.limit}`);
  return traces(spans, ids.flat() as string[], {});
}

/** In the order of `ids`, without those that have no span. */
export async function traces(spans: SpanTable, ids: readonly string[], period: Period): Promise<Trace[]> {
  if (ids.length === 0) return [];
  const id = spans.column('trace_id');
  const wanted = anyOf(ids.map((value) => compare(id, '=', value)));
  const listed = { ...wanted, sql: `${scanColumnName(id)} IN (${ids.map(textLiteral).join(', ')})` };
  const from = await spans.select(spans.table.columns, [listed, ...spans.during(period)]);
  const rows = await spans.rows(`${from} LIMIT ${MAX_SPANS + 1}`);
  if (rows.length > MAX_SPANS) {
    throw failure(
      'InvalidArguments',
      `The traces have over ${MAX_SPANS} spans; lower the limit, or read them with SQL`,
    );
  }
  const found = tracesOf(spans.table, rows);
  return ids.flatMap((value) => found.get(value) ?? []);
}

/** How often each service called each other one. */
export async function dependencies(spans: SpanTable, period: Period) {
  const columns = ['trace_id', 'span_id', 'parent_span_id', 'service_name'].map((name) => spans.column(name));
  const rows = await spans.rows(`
    WITH spans(trace, id, parent, service) AS (${await spans.select(columns, spans.during(period))})
    SELECT caller.service, callee.service, count(DISTINCT (callee.trace, callee.id))
    FROM spans AS callee JOIN spans AS caller ON caller.trace = callee.trace AND caller.id = callee.parent
    WHERE caller.service <> callee.service GROUP BY 1, 2 ORDER BY 1, 2`);
  return rows.map(([parent, child, count]) => ({ parent, child, callCount: Number(count) }));
}
