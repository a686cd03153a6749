import { failure } from '../../errors/error.ts';
import { NANOS_PER_DAY } from '../../values/calendar.ts';
import { NANOS_PER } from '../../values/data-type.ts';
import { parseDuration } from '../../values/duration.ts';
import { intervalNanos } from '../../values/interval.ts';
import { floorDivide } from '../../values/time-range.ts';
import { parseTimestamp } from '../../values/time-text.ts';
import { UTC } from '../../values/time-zone.ts';
import type { Interval } from '../../values/value.ts';
import { valueText } from '../../values/value-text.ts';
import { bindExpression, rowWise, zoneOf } from '../binder/expression.ts';
import { groupPlan, keyOutputs, overGroups } from '../binder/grouping.ts';
import type { Scope } from '../binder/scope.ts';
import type { Stage } from '../binder/stages.ts';
import { logical } from '../operators/logic.ts';
import { instantOf, unitOf, wallClock } from '../operators/time.ts';
import { type Aggregate, type Column, contains, type Expression, newColumn } from '../plan/expression.ts';
import { extended, outputOf } from '../plan/plan.ts';
import type * as ast from '../syntax/ast.ts';
import { type Filling, filledType, withFills } from './fill.ts';
import { isWithin, withSlots } from './slots.ts';

interface RangeAggregate extends Filling {
  readonly aggregate: Aggregate;
  /** In the unit of the time column. */
  readonly width: bigint;
}

/** Collects the `RANGE` aggregates of one `SELECT ... ALIGN`, then plans them with ordinary operators. */
export class RangeQuery {
  readonly #align: ast.Align;
  readonly #scope: Scope;
  readonly #time: Column;
  readonly #unit: bigint;
  readonly #aggregates: RangeAggregate[] = [];

  constructor(select: ast.Select, align: ast.Align, scope: Scope) {
    if (select.groupBy) throw failure('InvalidSyntax', 'A query with ALIGN groups by BY (...), not by GROUP BY');
    const { fields } = scope.relation;
    const times = fields.filter((field) => field.column.type.kind === 'timestamp' && !field.hidden);
    const time = times.find((field) => field.isTimeIndex) ?? (times.length === 1 ? times[0] : undefined);
    if (!time) throw failure('PlanQuery', 'ALIGN needs rows with a time index, or with exactly one timestamp column');
    this.#align = align;
    this.#scope = scope;
    this.#time = time.column;
    this.#unit = NANOS_PER[unitOf(time.column)];
  }

  add(aggregate: Aggregate, range: ast.Range): Column {
    const fill = range.fill ?? this.#align.fill;
    const width = -floorDivide(-this.#span(range.width, 'RANGE'), this.#unit);
    const result = newColumn(filledType(aggregate.type, fill));
    this.#aggregates.push({ aggregate, width, fill, value: newColumn(aggregate.type), result });
    return result;
  }

  isReadBy(expression: Expression): boolean {
    return contains(expression, (node) => this.#aggregates.some(({ result }) => result === node));
  }

  stage({ plan: rows, pending }: Stage): Stage {
    if (this.#aggregates.length === 0)
      throw failure('InvalidSyntax', "ALIGN needs an aggregate with a RANGE, as in avg(value) RANGE '5s'");
    const stepNanos = this.#span(this.#align.step, 'ALIGN');
    if (stepNanos % this.#unit !== 0n)
      throw failure('PlanQuery', `ALIGN has to be a whole number of ${unitOf(this.#time)}s, as the times are`);
    const step = stepNanos / this.#unit;
    // Steps of whole days follow the session's calendar, so that each starts at midnight across a clock change.
    const isByCalendar = !this.#align.origin && stepNanos % NANOS_PER_DAY === 0n;
    const calendar = isByCalendar ? zoneOf(this.#scope) : UTC;
    const origin = isByCalendar ? 0n : floorDivide(this.#origin(), this.#unit);
    const widest = this.#aggregates.reduce((most, { width }) => (width > most ? width : most), 0n);
    const {
      plan: input,
      time,
      slot,
    } = withSlots(rows, wallClock(this.#time, calendar), { step, origin, width: widest });

    const keys = keyOutputs(this.#keys(), input);
    const series = keys.all;
    const aggregates = this.#aggregates.map(({ aggregate, width, value }) => {
      const filters = [
        ...(aggregate.filter ? [aggregate.filter] : []),
        ...(width < widest ? [isWithin(time, slot, width)] : []),
      ];
      return {
        column: value,
        source: { ...aggregate, filter: filters.length > 0 ? logical('and', filters) : undefined },
      };
    });
    const grouped = groupPlan({ input, keys: [...series, { column: slot, source: slot }], aggregates });
    const filled = withFills(grouped, { keys: series.map((key) => key.column), slot, step }, this.#aggregates);
    const start = outputOf(instantOf(filled.slot, calendar));
    keys.add(this.#time, start.column);
    const lifted = pending.map((expression) =>
      overGroups(
        expression,
        keys,
        this.#scope.relation.fields,
        'add it to BY (...) or put it in an aggregate with a RANGE',
        ({ name }) => {
          throw failure('PlanQuery', `In a query with ALIGN every aggregate needs a RANGE, and ${name}() has none`);
        },
      ),
    );
    return { plan: extended(filled.plan, [start]), pending: lifted };
  }

  #keys(): Expression[] {
    const { table, fields } = this.#scope.relation;
    if (this.#align.keys) return this.#align.keys.map((key) => rowWise(bindExpression(key, this.#scope), 'BY'));
    if (!table)
      throw failure(
        'InvalidSyntax',
        'Only a table has a primary key to group by; over anything else, ALIGN needs BY (...)',
      );
    return table.primaryKey.map((id) => fields[table.columns.findIndex((column) => column.id === id)]!.column);
  }

  #constant(node: ast.Expression): Expression {
    return bindExpression(node, { context: this.#scope.context, relation: { fields: [] } });
  }

  #span(node: ast.Expression, clause: string): bigint {
    const nanos = node.kind === 'string' ? parseDuration(node.value) : lengthOf(this.#constant(node), clause);
    if (nanos !== undefined && nanos > 0n && nanos < 2n ** 63n) return nanos;
    throw failure(
      'PlanQuery',
      `${clause} needs a constant duration that is longer than zero and shorter than 292 years`,
    );
  }

  /** In epoch nanoseconds. Without `TO`, steps start at the session's midnights. */
  #origin(): bigint {
    const { zone, now } = this.#scope.context.binding.environment;
    const { origin } = this.#align;
    if (!origin) return BigInt(-zone.offsetAt(Math.floor(now / 1000))) * NANOS_PER.second;
    const bound = origin.kind === 'column' ? undefined : this.#constant(origin);
    if (bound?.kind === 'constant' && bound.value !== null) {
      const { type, value } = bound;
      const text =
        type.kind === 'string' ? (value as string) : type.kind === 'date' ? valueText(type, value, zone) : undefined;
      const nanos =
        type.kind === 'timestamp'
          ? (value as bigint) * NANOS_PER[type.unit]
          : text === undefined
            ? lengthOf(bound, 'TO')
            : parseTimestamp(text, zone);
      if (nanos !== undefined) return nanos;
    }
    throw failure(
      'PlanQuery',
      "TO takes NOW, a time such as '2024-01-01T00:00:00+08:00', or a constant expression in parentheses",
    );
  }
}

function lengthOf(span: Expression, clause: string): bigint | undefined {
  if (span.kind !== 'constant' || span.value === null) return undefined;
  if (span.type.kind === 'duration') return (span.value as bigint) * NANOS_PER[span.type.unit];
  if (span.type.kind !== 'interval') return undefined;
  if ((span.value as Interval).months !== 0)
    throw failure('PlanQuery', `Months and years differ in length; give ${clause} in days`);
  return intervalNanos(span.value as Interval);
}
