import { failure } from '../../errors/error.ts';
import type { Predicate } from '../../storage/contracts.ts';
import type { DataType } from '../../values/data-type.ts';
import type { Value } from '../../values/value.ts';
import type { Plan } from './plan.ts';
import { argumentAt, callback, type Sql } from './sql.ts';

/** A typed expression. Its operands already have the types that it needs. */
export type Expression = Column | Constant | Call | Aggregate | Subquery;

/** A column of some plan. Its id is not used for any other. */
export interface Column {
  readonly kind: 'column';
  readonly type: DataType;
  readonly id: number;
}

export interface Constant {
  readonly kind: 'constant';
  readonly type: DataType;
  readonly value: Value;
  /** Set on the null that stands for a parameter without a value. It is told each type that it is cast to. */
  readonly onCast?: ((type: DataType) => void) | undefined;
}

/** Buckets of a fixed length, one of which starts at `phase`. */
export interface Bin {
  readonly step: bigint;
  readonly phase: bigint;
}

export interface CallTraits {
  /** The same function in JavaScript, for arguments that are constants. A null argument gives null without it. */
  readonly fold?: ((...values: never[]) => Value) | undefined;
  /** Two calls with the same arguments may differ. */
  readonly volatile?: boolean | undefined;
  /** Holds wherever the call is true. Its columns are ids of plan columns. */
  readonly predicate?: Predicate | undefined;
  /** Set where the call gives the start of its argument's bucket. */
  readonly bin?: Bin | undefined;
}

export interface Call extends CallTraits {
  readonly kind: 'call';
  readonly type: DataType;
  /** A function's name or an operator. */
  readonly name: string;
  readonly args: readonly Expression[];
  /** Has DuckDB's type for `type`, and needs no parentheses around it. */
  readonly body: Sql;
  /** How many nodes the tree has, counting a shared one each time. */
  readonly size: number;
}

export interface Ordering {
  readonly expression: Expression;
  readonly descending: boolean;
  readonly nullsFirst: boolean;
}

export interface Window {
  readonly partitionBy: readonly Expression[];
  readonly orderBy: readonly Ordering[];
  /** `ROWS BETWEEN ...`, or nothing for the default frame. */
  readonly frame: string;
}

/** An aggregate, or with `over` a window function. */
export interface Aggregate {
  readonly kind: 'aggregate';
  readonly type: DataType;
  readonly name: string;
  readonly args: readonly Expression[];
  /** An expression over one or more `native` calls. */
  readonly body: Sql;
  readonly distinct?: boolean | undefined;
  readonly orderBy?: readonly Ordering[] | undefined;
  readonly filter?: Expression | undefined;
  readonly over?: Window | undefined;
  readonly ignoreNulls?: boolean | undefined;
  /** The same aggregate over a list of floats from each row. The item is the argument after `args`. */
  readonly spread?: { readonly items: Sql; readonly body: Sql } | undefined;
}

export interface Subquery {
  readonly kind: 'subquery';
  readonly type: DataType;
  readonly plan: Plan;
  readonly outputs: readonly Column[];
  /** The columns of enclosing queries that the plan reads. */
  readonly captured: readonly Column[];
  /** What is compared with the rows. */
  readonly args: readonly Expression[];
  /** Its last argument is the query. */
  readonly body: Sql;
}

const MAX_SIZE = 500_000;
let columnCount = 0;

export function newColumn(type: DataType): Column {
  return { kind: 'column', type, id: ++columnCount };
}

export function constant(type: DataType, value: Value): Constant {
  return { kind: 'constant', type, value };
}

type Holes<Args> = { [Index in keyof Args]: Sql };

export function call<const Args extends readonly Expression[]>(
  name: string,
  type: DataType,
  args: Args,
  body: (holes: Holes<Args>) => Sql,
  traits: CallTraits = {},
): Expression {
  const holes = args.map((_, index) => argumentAt(index)) as Holes<Args>;
  return withArguments({ kind: 'call', name, type, body: body(holes), ...traits }, args);
}

/** A call that JavaScript computes: at once for constants, and otherwise row by row. */
export function computed(
  name: string,
  type: DataType,
  args: readonly Expression[],
  run: (...values: never[]) => Value,
): Expression {
  const definition = { parameters: args.map((arg) => arg.type), result: type, run };
  return call(name, type, args, (holes) => callback(definition, ...holes), { fold: run });
}

function withArguments(head: Omit<Call, 'args' | 'size'>, args: readonly Expression[]): Expression {
  if (head.fold && args.every((arg) => arg.kind === 'constant')) {
    const values = args.map((arg) => arg.value);
    return constant(head.type, values.includes(null) ? null : head.fold(...(values as never[])));
  }
  const size = args.reduce((sum, arg) => sum + sizeOf(arg), 1);
  if (size > MAX_SIZE) throw failure('PlanQuery', 'An expression is too large; compute its parts in a subquery');
  return { ...head, args, size };
}

function sizeOf(expression: Expression): number {
  return expression.kind === 'call'
    ? expression.size
    : operandsOf(expression).reduce((sum, operand) => sum + sizeOf(operand), 1);
}

export function operandsOf(expression: Expression): readonly Expression[] {
  if (expression.kind !== 'aggregate') return 'args' in expression ? expression.args : [];
  const { args, orderBy = [], filter, over } = expression;
  const orderings = [...orderBy, ...(over?.orderBy ?? [])].map((ordering) => ordering.expression);
  return [...args, ...orderings, ...(filter ? [filter] : []), ...(over?.partitionBy ?? [])];
}

/** Rebuilds `expression` from the top: what `replace` gives stands for a whole subtree. Constants fold again. */
export function rewrite(expression: Expression, replace: (node: Expression) => Expression | undefined): Expression {
  return replace(expression) ?? withOperands(expression, (operand) => rewrite(operand, replace));
}

export function substituted(
  expressions: readonly Expression[],
  byColumn: ReadonlyMap<number, Expression>,
): Expression[] {
  return expressions.map((part) =>
    rewrite(part, (node) => (node.kind === 'column' ? byColumn.get(node.id) : undefined)),
  );
}

export function withOperands(expression: Expression, map: (operand: Expression) => Expression): Expression {
  const mapOrder = (orderBy: readonly Ordering[]) => orderBy.map((by) => ({ ...by, expression: map(by.expression) }));
  switch (expression.kind) {
    case 'call':
      return withArguments(expression, expression.args.map(map));
    case 'subquery':
      return { ...expression, args: expression.args.map(map) };
    case 'aggregate': {
      const { args, orderBy, filter, over } = expression;
      return {
        ...expression,
        args: args.map(map),
        orderBy: orderBy && mapOrder(orderBy),
        filter: filter && map(filter),
        over: over && { ...over, partitionBy: over.partitionBy.map(map), orderBy: mapOrder(over.orderBy) },
      };
    }
    default:
      return expression;
  }
}

/** Whether `test` holds of any node outside subqueries. */
export function contains(expression: Expression, test: (node: Expression) => boolean): boolean {
  return test(expression) || operandsOf(expression).some((operand) => contains(operand, test));
}
