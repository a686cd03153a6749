import type { CatalogState } from '../../catalog/state.ts';
import { type NamedType, types } from '../../values/data-type.ts';
import type { Value } from '../../values/value.ts';
import { type QueryRange, timeAt } from '../evaluation/scope.ts';
import type { Observation } from '../explain.ts';
import { FieldPasses } from '../fields.ts';
import { compareSamples } from '../functions/sampling.ts';
import { compareByLabels } from '../functions/sorting.ts';
import { type Labels, labelsKey } from '../labels.ts';
import { type Answer, evaluateQuery, gridOf } from '../query.ts';
import { namedMetrics } from '../selection/metrics.ts';
import type { StoredSeries } from '../selection/samples.ts';
import type { SeriesSource } from '../selection/source.ts';
import { type Expression, textOf, unwrap } from '../syntax/ast.ts';
import { typeOf } from '../type-check.ts';
import { labelsIn, type Shape, shapeOf, TIME, VALUE } from './shape.ts';
import { isLiteral } from './value-names.ts';

/** An expression's result as a table: a row for each series and time, and a value column for each field. */
export interface Frame {
  readonly columns: readonly NamedType[];
  readonly timeIndex: string;
  /** The columns that hold labels. The others, besides the time, hold values. */
  readonly tags: readonly string[];
  rows(source: SeriesSource, range: QueryRange, observed?: Map<Expression, Observation>): Promise<Iterable<Value[]>>;
}

export function frameOf(catalog: CatalogState, database: string, expression: Expression, alias?: string): Frame {
  const passes = new FieldPasses(catalog, database, expression);
  const shapes = passes.names.map((_, pass) =>
    shapeOf(expression, (matchers) => namedMetrics(catalog, database, passes.narrow(matchers, pass))),
  );
  const whole = shapeOf(expression, (matchers) => namedMetrics(catalog, database, matchers));
  const tags = labelsIn(whole);
  const layout: Shape['layout'] = alias === undefined ? whole.layout : [VALUE, ...tags, TIME];
  const type = typeOf(expression);

  const taken = new Set(tags);
  const unique = (name: string): string => (taken.has(name) ? unique(`${name}_`) : taken.add(name) && name);
  const timeIndex = unique(whole.time);
  const values = shapes.map(({ value }, pass) => {
    const aliased = alias !== undefined && shapes.length > 1 ? `${alias}_${passes.names[pass]}` : alias;
    const name = unique(aliased ?? (isLiteral(expression) ? 'value' : value));
    return { name, type: type === 'string' ? types.string : types.float64 };
  });
  const columns = layout.flatMap((column): NamedType[] => {
    if (column === TIME) return [{ name: timeIndex, type: types.timestamp('millisecond') }];
    return column === VALUE ? values : [{ name: column, type: types.string }];
  });

  const rows: Frame['rows'] = async (source, range, observed) => {
    if (type === 'string') return textRows(source, range, layout, textOf(expression));
    const query = type === 'range vector' && range.start === range.end ? { ...range, step: 0 } : range;
    const answer = await evaluateQuery(source, expression, query, observed);
    return sortedRows(unwrap(expression), layout, joinPasses(answer));
  };
  return { columns, timeIndex, tags, rows };
}

/** One label set, with its samples in each pass. */
interface Joined {
  readonly labels: Labels;
  readonly passes: (StoredSeries | undefined)[];
}

function joinPasses({ passes }: Answer): Joined[] {
  const joined = new Map<string, Joined>();
  passes.forEach(({ series }, pass) => {
    for (const one of series) {
      const key = labelsKey(one.labels);
      if (!joined.has(key)) joined.set(key, { labels: one.labels, passes: passes.map(() => undefined) });
      joined.get(key)!.passes[pass] = one;
    }
  });
  return [...joined.values()];
}

/** A table has an order that a range query lacks, so an outermost sort applies to all of its rows. */
function sortedRows(expression: Expression, layout: Shape['layout'], joined: Joined[]): Iterable<Value[]> {
  if (expression.kind !== 'call' || !expression.name.startsWith('sort')) return rowsOf(layout, joined);
  const sign = expression.name.endsWith('_desc') ? -1 : 1;
  if (expression.name.startsWith('sort_by_label')) {
    const names = expression.args.slice(1).map(textOf);
    return rowsOf(
      layout,
      joined.sort((a, b) => sign * compareByLabels(names, a.labels, b.labels)),
    );
  }
  const valueIn = (row: Value[]) => (row[layout.indexOf(VALUE)] ?? Number.NaN) as number;
  return [...rowsOf(layout, joined)].sort((a, b) => compareSamples(valueIn(a), valueIn(b), sign));
}

function* rowsOf(layout: Shape['layout'], joined: readonly Joined[]): Generator<Value[]> {
  for (const { labels, passes } of joined) {
    const next = passes.map(() => 0);
    const nextTime = (pass: number) => passes[pass]?.times[next[pass]!] ?? Infinity;
    for (;;) {
      const time = next.reduce((earliest, _, pass) => Math.min(earliest, nextTime(pass)), Infinity);
      if (time === Infinity) break;
      const row: Value[] = [];
      for (const column of layout) {
        if (column === TIME) row.push(BigInt(time));
        else if (column !== VALUE) row.push(labels.get(column) ?? null);
        else
          row.push(...passes.map((series, pass) => (nextTime(pass) === time ? series!.values[next[pass]!++]! : null)));
      }
      yield row;
    }
  }
}

function* textRows({ budget }: SeriesSource, range: QueryRange, layout: Shape['layout'], text: string) {
  const grid = gridOf(range);
  budget.hold(grid.count);
  for (let step = 0; step < grid.count; step++) {
    yield layout.map((column): Value => (column === TIME ? BigInt(timeAt(grid, step)) : text));
  }
}
