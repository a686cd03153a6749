import type { Budget } from '../budget.ts';
import type { Observation } from '../explain.ts';
import { aggregationOf, functionOf } from '../functions/definitions.ts';
import type { Matcher } from '../matchers.ts';
import type { Span } from '../selection/rows.ts';
import type { Selection } from '../selection/samples.ts';
import { type Binary, type Expression, type Selector, type Subquery, unwrap } from '../syntax/ast.ts';
import { typeOf } from '../type-check.ts';
import { lengthOf, shiftedGrid } from './durations.ts';
import { matchVectors } from './matching.ts';
import { isFilter, isSetOperator, operationOf } from './operators.ts';
import { type Grid, type QueryRange, type Ranges, type Scope, type Series, timeAt } from './scope.ts';
import { selectInstants, selectRanges } from './selectors.ts';
import { mapSamples, scalarOf } from './series.ts';
import { combineSets } from './sets.ts';

/** What stays the same for every grid of a query. */
export interface Surroundings extends Pick<Scope, 'query' | 'budget' | 'select' | 'note'> {
  /** Receives the size of each vector that is computed. */
  readonly observed?: Map<Expression, Observation> | undefined;
}

/** Prometheus takes its rule evaluation interval, whose default this is. */
const DEFAULT_SUBQUERY_STEP = 60_000;

/** Evaluates each node once for all the steps of a grid, not once a step. */
export class Evaluator implements Scope {
  readonly grid: Grid;
  readonly query: QueryRange;
  readonly budget: Budget;
  readonly #surroundings: Surroundings;

  constructor(surroundings: Surroundings, grid: Grid) {
    this.grid = grid;
    this.query = surroundings.query;
    this.budget = surroundings.budget;
    this.#surroundings = surroundings;
    // Scalars and masks are as long as the grid, so one that is too long is refused before any is made.
    this.budget.hold(grid.count);
  }

  select(matchers: readonly Matcher[], span: Span): Promise<Selection> {
    return this.#surroundings.select(matchers, span);
  }

  note(level: 'warning' | 'info', text: string): void {
    this.#surroundings.note(level, text);
  }

  async scalar(expression: Expression): Promise<Float64Array> {
    const { held } = this.budget;
    const values = await this.#scalar(unwrap(expression));
    this.budget.held = held + values.length;
    await this.budget.spend(values.length);
    return values;
  }

  async vector(expression: Expression): Promise<readonly Series[]> {
    const { held } = this.budget;
    const inner = unwrap(expression);
    const vector = await this.#vector(inner);
    const samples = vector.reduce((sum, { values }) => sum + values.length, 0);
    this.budget.checkSeries(vector.length);
    this.budget.held = held + samples;
    this.#surroundings.observed?.set(inner, { series: vector.length, samples });
    return vector;
  }

  async ranges(expression: Expression): Promise<Ranges> {
    const inner = unwrap(expression) as Selector | Subquery;
    const ranges = await (inner.kind === 'selector' ? selectRanges(this, inner) : this.#subquery(inner));
    const samples = ranges.series.reduce((sum, { length }) => sum + length, 0);
    this.#surroundings.observed?.set(inner, { series: ranges.series.length, samples });
    return ranges;
  }

  async #scalar(expression: Expression): Promise<Float64Array> {
    switch (expression.kind) {
      case 'unary': {
        const values = await this.scalar(expression.inner);
        return expression.operator === '-' ? scalarOf(this, (step) => -values[step]!) : values;
      }
      case 'binary': {
        const [left, right] = [await this.scalar(expression.left), await this.scalar(expression.right)];
        const operation = operationOf(expression);
        return scalarOf(this, (step) => operation(left[step]!, right[step]!) ?? Number.NaN);
      }
      case 'call':
        return (await functionOf(expression).evaluate(this, expression.args)) as Float64Array;
      default:
        return scalarOf(this, () => (expression as { value: number }).value);
    }
  }

  async #vector(expression: Expression): Promise<readonly Series[]> {
    switch (expression.kind) {
      case 'unary': {
        const vector = await this.vector(expression.inner);
        return expression.operator === '-' ? mapSamples(this, vector, (value) => -value) : vector;
      }
      case 'binary':
        return this.#binary(expression);
      case 'call':
        return (await functionOf(expression).evaluate(this, expression.args)) as readonly Series[];
      case 'aggregation':
        return aggregationOf(expression).evaluate(this, expression);
      default:
        return selectInstants(this, expression as Selector, 'value');
    }
  }

  async #binary(binary: Binary): Promise<readonly Series[]> {
    const { left, right } = binary;
    const keepName = isFilter(binary);
    if (typeOf(left) === 'scalar') {
      const [scalar, operation] = [await this.scalar(left), operationOf(binary, 'right')];
      return mapSamples(this, await this.vector(right), (value, step) => operation(scalar[step]!, value), { keepName });
    }
    if (typeOf(right) === 'scalar') {
      const [scalar, operation] = [await this.scalar(right), operationOf(binary)];
      return mapSamples(this, await this.vector(left), (value, step) => operation(value, scalar[step]!), { keepName });
    }
    const combine = isSetOperator(binary.operator) ? combineSets : matchVectors;
    return combine(this, binary, await this.vector(left), await this.vector(right));
  }

  async #subquery(subquery: Subquery): Promise<Ranges> {
    const ends = shiftedGrid(this, subquery);
    const width = lengthOf(subquery.range, this.query);
    const step = subquery.step ? lengthOf(subquery.step, this.query) : DEFAULT_SUBQUERY_STEP;
    // Steps fall on multiples of their length, so that they do not move with the time of the query.
    const start = (Math.floor((ends.start - width) / step) + 1) * step;
    const count = Math.floor((timeAt(ends, ends.count - 1) - start) / step) + 1;
    if (count <= 0) return { series: [], ends, width, release() {} };
    const grid = { start, step, count };
    const vector = await new Evaluator(this.#surroundings, grid).vector(subquery.inner);
    const series = vector.map(({ labels, dropName, steps, values }) => ({
      labels,
      dropName,
      length: steps.length,
      borrow: () => ({ times: new Float64Array(steps).map((index) => timeAt(grid, index)), values }),
    }));
    return { series, ends, width, release() {} };
  }
}
