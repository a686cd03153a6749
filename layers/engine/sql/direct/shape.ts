import type { Column as TableColumn } from '../../catalog/objects.ts';
import { timeUnitOf } from '../../catalog/table.ts';
import { isDecodable } from '../../storage/parquet/decoded.ts';
import { narrowTime } from '../../storage/scan/prune.ts';
import { storableTimes, type TimeRange } from '../../values/time-range.ts';
import { type Bin, type Column, contains, type Expression } from '../plan/expression.ts';
import { overScan } from '../plan/over-scan.ts';
import type { Grouped, ScanPlan } from '../plan/plan.ts';
import { predicateOf } from '../plan/predicates.ts';
import { type Measure, measureOf } from './measures.ts';

/** A grouping of one table's rows by texts and by time. Its expressions read the scan's columns. */
export interface Shape {
  readonly scan: ScanPlan;
  readonly time: TableColumn;
  /** What the conditions on the time index come to. */
  readonly range: TimeRange;
  /** The other conditions, innermost first. They read only `texts`. */
  readonly conditions: readonly Expression[];
  readonly texts: readonly { readonly column: Column; readonly source: TableColumn }[];
  /** For each key, an expression over `texts`, or nothing where it is the bucket. */
  readonly keys: readonly (Expression | undefined)[];
  readonly bin: Bin | undefined;
  /** One for each aggregate. */
  readonly measures: readonly Measure[];
}

const BOUNDS = ['=', '<', '<=', '>', '>='];

/** Undefined for a grouping of any other shape. */
export function shapeOf(group: Grouped): Shape | undefined {
  const flat = overScan(
    group.input,
    [group.keys, group.aggregates].map((list) => list.map(({ source }) => source)),
  );
  if (!flat || group.sets) return undefined;
  const { table, outputs } = flat.scan;
  if (!outputs.every(({ source }) => isDecodable(source.type))) return undefined;
  const [keys = [], aggregates = []] = flat.lists;
  const sourceOf = (node: Expression | undefined) =>
    node?.kind === 'column' ? outputs.find(({ column }) => column.id === node.id)?.source : undefined;
  const time = table.columns.find(({ id }) => id === table.timeIndex)!;
  const isTime = (node: Expression | undefined) => sourceOf(node)?.id === time.id;

  let range = storableTimes(timeUnitOf(table));
  const conditions = flat.conditions.flatMap(conjunctsOf).filter((conjunct) => {
    const bound = conjunct.kind === 'call' && BOUNDS.includes(conjunct.name) && conjunct.args.some(isTime);
    const predicate = bound ? predicateOf(conjunct) : undefined;
    if (predicate?.kind === 'compare') range = narrowTime(range, predicate, predicate.column);
    return predicate?.kind !== 'compare';
  });
  const bucket = keys.find((key) => isTime(key) || (key.kind === 'call' && key.bin && isTime(key.args[0])));
  const bin = bucket && (bucket.kind === 'call' ? bucket.bin : { step: 1n, phase: 0n });
  const others = [...conditions, ...keys.filter((key) => key !== bucket)];
  const texts = outputs.filter(({ column }) =>
    others.some((other) => contains(other, (node) => node.kind === 'column' && node.id === column.id)),
  );
  const measures = aggregates.map((aggregate) => measureOf(aggregate, sourceOf, time));
  // Equal floats can differ, as 0 and -0 do.
  if (
    keys.some(({ type }) => type.kind.startsWith('float')) ||
    texts.some(({ source }) => source.type.kind !== 'string')
  ) {
    return undefined;
  }
  if (!measures.every((measure) => measure !== undefined)) return undefined;
  return {
    scan: flat.scan,
    time,
    range,
    conditions,
    texts,
    keys: keys.map((key) => (key === bucket ? undefined : key)),
    bin,
    measures,
  };
}

/** DuckDB has such a count or sum from the files' statistics, or nearly as fast, unless it would merge them by key. */
export function isBare({ texts, bin }: Shape): boolean {
  return texts.length === 0 && !bin;
}

function conjunctsOf(condition: Expression): Expression[] {
  return condition.kind === 'call' && condition.name === 'and' ? condition.args.flatMap(conjunctsOf) : [condition];
}
