import type { Column, Table } from '../../catalog/objects.ts';
import type { CatalogState } from '../../catalog/state.ts';
import {
  columnById,
  findColumn,
  SERIES_ID_COLUMN,
  storedIdOf,
  TABLE_ID_COLUMN,
  timeUnitOf,
} from '../../catalog/table.ts';
import { textLiteral } from '../../executor/representation.ts';
import { type Predicate, type Scan, type ScanRequest, scanColumnName } from '../../storage/contracts.ts';
import { NANOS_PER } from '../../values/data-type.ts';
import { groupBy } from '../../values/group-by.ts';
import { convertTime, intersect, storableTimes, type TimeRange } from '../../values/time-range.ts';
import { isNegative, listedValues, type Matcher, matches } from '../matchers.ts';
import { isTagMatcher, type Metric } from './metrics.ts';

/** Milliseconds; both ends belong to the span, and either may be infinite. */
export interface Span {
  readonly start: number;
  readonly end: number;
  /** Lets the read skip all but the last `width` of each `period`, counted back from `end`. */
  readonly stripes?: { readonly period: number; readonly width: number } | undefined;
}

/** What selection needs of a snapshot. */
export interface Scanner {
  readonly catalog: CatalogState;
  scan(request: ScanRequest): Promise<Pick<Scan, 'sql'>>;
}

/** Metrics whose rows one scan reads: an ordinary table, or logical tables of one physical table. */
export interface ScanGroup {
  readonly metrics: readonly Metric[];
  readonly tags: readonly Column[];
  readonly fields: readonly Column[];
}

/** The rows of a group that a selector matches, as parts of a DuckDB query. */
export interface Rows extends ScanGroup {
  /** `FROM … WHERE …`; further conditions can follow with `AND`. */
  readonly from: string;
  /** As `from`, but it may also give rows outside `span`. */
  readonly roughlyFrom: string;
  readonly span: Span;
  /** A `UBIGINT` that stands for the row's table and tags. */
  readonly seriesId: string;
  readonly tableId: string;
  /** Milliseconds as a `DOUBLE`. Its fraction, below one half, only keeps finer times in order. */
  readonly time: string;
}

/** Each value of a predicate is checked against each file, so a longer list costs more than it saves. */
const MAX_PRUNING_VALUES = 64;

export function scanGroups(metrics: readonly Metric[]): ScanGroup[] {
  const fieldIds = ({ fields }: Metric) => fields.map(({ id }) => id).join();
  const groups = groupBy(metrics, (metric) => `${storedIdOf(metric.table)} ${fieldIds(metric)}`);
  return [...groups.values()].map((members) => ({
    metrics: members,
    tags: [...new Map(members.flatMap(({ tags }) => tags.map((tag) => [tag.id, tag]))).values()],
    fields: members[0]!.fields,
  }));
}

export async function rowsOf(
  snapshot: Scanner,
  group: ScanGroup,
  matchers: readonly Matcher[],
  span: Span,
  allowRepeats = false,
): Promise<Rows> {
  const { table, owner, seriesId } = storageOf(snapshot.catalog, group);
  const time = columnById(table, table.timeIndex);
  const range = rangeOf(table, span);
  const predicates: Predicate[] = [
    { kind: 'compare', column: time.id, operator: '>=', value: range.min },
    { kind: 'compare', column: time.id, operator: '<=', value: range.max },
  ];
  const { milliseconds, ordered } = timeSql(table, scanColumnName(time));
  const conditions = ['true'];
  // A null may overwrite a value, so whoever looks for repeats has to see it.
  if (!allowRepeats)
    conditions.push(`(${group.fields.map((field) => `${scanColumnName(field)} IS NOT NULL`).join(' OR ')})`);
  if (span.stripes) conditions.push(`(${span.end} - ${milliseconds}) % ${span.stripes.period} < ${span.stripes.width}`);
  const tableIds = group.metrics.map((metric) => metric.table.id);
  if (owner) {
    conditions.push(`${scanColumnName(owner)} IN (${tableIds.join(', ')})`);
    predicates.push(oneOf(owner, tableIds));
  }
  for (const matcher of matchers.filter(isTagMatcher)) {
    // The tables that lack the tag were already chosen by whether the matcher accepts that.
    const tag = group.tags.find(({ name }) => name === matcher.name);
    if (!tag) continue;
    conditions.push(matcherSql(tag, matcher));
    const values = isNegative(matcher) || tag.type.kind !== 'string' ? undefined : listedValues(matcher);
    if (values && !values.includes('')) predicates.push(oneOf(tag, values));
  }

  const extra = [owner, seriesId].filter((column) => column !== undefined);
  const columns = [time, ...group.tags, ...group.fields, ...extra];
  const { sql } = await snapshot.scan({
    table,
    columns,
    predicate: { kind: 'and', predicates },
    allowRepeats,
  });
  const roughlyFrom = `FROM (${sql}) WHERE ${conditions.join(' AND ')}`;
  const identity = (seriesId ? extra : group.tags).map(scanColumnName);
  return {
    ...group,
    from: `${roughlyFrom} AND ${scanColumnName(time)} BETWEEN ${range.min} AND ${range.max}`,
    roughlyFrom,
    span,
    seriesId: seriesId && !owner ? scanColumnName(seriesId) : `hash(${identity.join(', ') || '0'})`,
    tableId: owner ? scanColumnName(owner) : `CAST(${tableIds[0]} AS UINTEGER)`,
    time: ordered,
  };
}

/** A tag as text, or NULL. */
export function labelSql(tag: Column): string {
  return tag.type.kind === 'string' ? scanColumnName(tag) : `CAST(${scanColumnName(tag)} AS VARCHAR)`;
}

function storageOf(catalog: CatalogState, { metrics }: ScanGroup) {
  const { table } = metrics[0]!;
  if (table.physicalTableId === undefined) return { table, owner: undefined, seriesId: undefined };
  const physical = catalog.physicalTableOf(table);
  const seriesId = findColumn(physical, SERIES_ID_COLUMN);
  if (metrics.length === 1) return { table, owner: undefined, seriesId };
  return { table: physical, owner: findColumn(physical, TABLE_ID_COLUMN), seriesId };
}

/** The stored times that fall in the span once they are rounded down to milliseconds. */
function rangeOf(table: Table, { start, end }: Span): TimeRange {
  const unit = timeUnitOf(table);
  const atOrAfter = (time: number) => {
    const bounded = Math.min(Math.max(time, -Number.MAX_SAFE_INTEGER), Number.MAX_SAFE_INTEGER);
    return -convertTime(BigInt(-bounded), 'millisecond', unit);
  };
  const range = intersect({ min: atOrAfter(start), max: atOrAfter(end + 1) - 1n }, storableTimes(unit));
  return range.min <= range.max ? range : { min: 1n, max: 0n };
}

function timeSql(table: Table, column: string): { milliseconds: string; ordered: string } {
  const unit = timeUnitOf(table);
  const per = NANOS_PER.millisecond / NANOS_PER[unit];
  if (per <= 1n) {
    const milliseconds = unit === 'second' ? `(${column} * 1000)` : column;
    return { milliseconds, ordered: `CAST(${milliseconds} AS DOUBLE)` };
  }
  const milliseconds = `(${column} // ${per} - CAST(${column} % ${per} < 0 AS BIGINT))`;
  const fraction = `(${column} % ${per} + ${per}) % ${per} / ${2n * per}`;
  return { milliseconds, ordered: `CAST(${milliseconds} AS DOUBLE) + ${fraction}` };
}

function matcherSql(tag: Column, matcher: Matcher): string {
  const label = labelSql(tag);
  const values = listedValues(matcher);
  const found = values
    ? `${label} IN (${values.map(textLiteral).join(', ')})`
    : `regexp_full_match(${label}, ${textLiteral(matcher.value)}, 's')`;
  const test = isNegative(matcher) ? `NOT (${found})` : found;
  return matches(matcher, '') ? `(${label} IS NULL OR ${test})` : test;
}

function oneOf({ id }: Column, values: readonly (string | number)[]): Predicate {
  if (values.length > MAX_PRUNING_VALUES) return { kind: 'and', predicates: [] };
  return { kind: 'or', predicates: values.map((value) => ({ kind: 'compare', column: id, operator: '=', value })) };
}
