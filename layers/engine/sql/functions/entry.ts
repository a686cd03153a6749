import type { Predicate } from '../../storage/contracts.ts';
import type { DataType } from '../../values/data-type.ts';
import type { TimeZone } from '../../values/time-zone.ts';
import type { Value } from '../../values/value.ts';
import { type Aggregate, type Column, call, computed, type Expression } from '../plan/expression.ts';
import type { Plan } from '../plan/plan.ts';
import { argumentAt, callback, nativeCast, type Sql } from '../plan/sql.ts';
import type { PostgresView } from '../system/postgres/view.ts';
import type { Fixed, Parameter } from './parameters.ts';

/** Each name with its entry, or with its overloads: the one that needs the fewest casts is chosen. */
export type FunctionTable = Readonly<Record<string, Entry | readonly Entry[] | Alias>>;

/** Another name for a function, which also names the result's column after the target. */
export interface Alias {
  readonly aliasOf: string;
}

/** What a function may know besides its arguments. An entry's functions get it after them. */
export interface CallContext {
  readonly zone: TimeZone;
  /** When the statement began, in epoch nanoseconds. */
  readonly now: bigint;
  readonly database: string;
  /** Present in a PostgreSQL session. */
  readonly postgres?: (() => PostgresView) | undefined;
  /** Present in a MySQL session. */
  readonly connectionId?: number | undefined;
  readonly user?: string | undefined;
  /** Set where an aggregate's `WITHIN GROUP` sorts downwards. */
  readonly descending?: boolean | undefined;
  /** Set where an aggregate is called with DISTINCT, which each `native` call applies to its own arguments. */
  readonly distinct?: boolean | undefined;
}

/** An argument as SQL, cast to what its parameter takes. */
export interface Argument<T = Value> extends Sql {
  readonly type: DataType;
  /** Undefined unless the argument is a constant. */
  readonly value: T | null | undefined;
  /** The id for a `Predicate`, if the argument is a plain column. */
  readonly column: number | undefined;
}

export interface ConstantArgument<T = Value> extends Argument<T> {
  readonly value: T | null;
}

type Parameters = readonly Parameter<unknown>[];
type ValueOf<P> = P extends Parameter<infer T> ? T : never;
type Arity<P, One> = P extends { arity: 'optional' } ? One | undefined : P extends { arity: 'many' } ? One[] : One;
type ArgumentOf<P> = P extends { constant: true } ? ConstantArgument<ValueOf<P>> : Argument<ValueOf<P>>;

type Arguments<Ps extends Parameters> = [...{ [I in keyof Ps]: Arity<Ps[I], ArgumentOf<Ps[I]>> }, CallContext];
type Values<Ps extends Parameters, Null> = [...{ [I in keyof Ps]: Arity<Ps[I], ValueOf<Ps[I]> | Null> }, CallContext];
type Expressions<Ps extends Parameters> = [...{ [I in keyof Ps]: Arity<Ps[I], Expression> }, CallContext];

type Result<Ps extends Parameters> = Fixed<unknown> | DataType | ((...args: Arguments<Ps>) => DataType);

interface Signature<Kind, Bound> {
  readonly kind: Kind;
  readonly parameters: Parameters;
  /** `args` are cast already. */
  bind(name: string, args: readonly Expression[], context: CallContext): Bound;
}

export interface AggregateTraits {
  /** The result depends on the order of the rows. Over a table, time settles what the call leaves open. */
  readonly ordered?: boolean;
  /** Takes `WITHIN GROUP (ORDER BY x)`, and gets `x` as its first argument. */
  readonly withinGroup?: boolean;
}

export interface TableRows {
  readonly plan: Plan;
  readonly columns: readonly { readonly name: string; readonly column: Column }[];
}

export type Entry =
  | Signature<'scalar', Expression>
  | (Signature<'aggregate' | 'window', Aggregate> & AggregateTraits)
  | Signature<'table', TableRows>;

/** One item for each parameter, then the context. */
function byParameter<Spread>(parameters: Parameters, items: readonly unknown[], context: CallContext): Spread {
  return [
    ...parameters.map(({ arity }, index) => (arity === 'many' ? items.slice(index) : items[index])),
    context,
  ] as Spread;
}

function argumentsOf<Ps extends Parameters>(
  parameters: Ps,
  args: readonly Expression[],
  context: CallContext,
): Arguments<Ps> {
  const described = args.map(
    (arg, index): Argument => ({
      ...argumentAt(index),
      type: arg.type,
      value: arg.kind === 'constant' ? arg.value : undefined,
      column: arg.kind === 'column' ? arg.id : undefined,
    }),
  );
  return byParameter(parameters, described, context);
}

function typeOf<Ps extends Parameters>(result: Result<Ps>, args: Arguments<Ps>): DataType {
  return typeof result === 'function' ? result(...args) : 'accept' in result ? result.type : result;
}

/** A function in DuckDB's SQL. What `body` gives is cast natively to the result's type. */
export function scalar<const Ps extends Parameters>(
  parameters: Ps,
  result: Result<Ps>,
  body: (...args: Arguments<Ps>) => Sql,
  traits: {
    readonly volatile?: boolean;
    /** What holds wherever the call is true, so that scans can skip rows. */
    readonly predicate?: (...args: Arguments<Ps>) => Predicate | undefined;
  } = {},
): Entry {
  return {
    kind: 'scalar',
    parameters,
    bind(name, args, context) {
      const spread = argumentsOf(parameters, args, context);
      const type = typeOf(result, spread);
      const predicate = traits.predicate?.(...spread);
      return call(name, type, args, () => nativeCast(body(...spread), type), { volatile: traits.volatile, predicate });
    },
  };
}

/** A function in JavaScript, which runs row by row on the main thread. A null argument gives null. */
export function javascript<const Ps extends Parameters>(
  parameters: Ps,
  result: Result<Ps>,
  run: (...values: Values<Ps, never>) => Value,
): Entry {
  return {
    kind: 'scalar',
    parameters,
    bind: (name, args, context) =>
      computed(name, typeOf(result, argumentsOf(parameters, args, context)), args, (...values: Value[]) =>
        run(...byParameter<Values<Ps, never>>(parameters, values, context)),
      ),
  };
}

/** As `javascript`, but `run` also gets nulls. It needs at least one argument. */
export function javascriptWithNulls<const Ps extends Parameters>(
  parameters: Ps,
  result: Result<Ps>,
  run: (...values: Values<Ps, null>) => Value,
): Entry {
  return {
    kind: 'scalar',
    parameters,
    bind(name, args, context) {
      const type = typeOf(result, argumentsOf(parameters, args, context));
      const each = (...values: Value[]) => run(...byParameter<Values<Ps, null>>(parameters, values, context));
      const definition = { parameters: args.map((arg) => arg.type), result: type, seesNulls: true, run: each };
      return call(name, type, args, (holes) => callback(definition, ...holes));
    },
  };
}

/** A function that is built from other typed expressions, such as those of sql/operators. */
export function derived<const Ps extends Parameters>(
  parameters: Ps,
  build: (...args: Expressions<Ps>) => Expression,
): Entry {
  return {
    kind: 'scalar',
    parameters,
    bind: (_, args, context) => build(...byParameter<Expressions<Ps>>(parameters, args, context)),
  };
}

function overRows(kind: 'aggregate' | 'window') {
  return <const Ps extends Parameters>(
    parameters: Ps,
    result: Result<Ps>,
    body: (...args: Arguments<Ps>) => Sql,
    traits: AggregateTraits = {},
  ): Entry => ({
    kind,
    parameters,
    ...traits,
    bind(name, args, context) {
      const spread = argumentsOf(parameters, args, context);
      const type = typeOf(result, spread);
      return { kind: 'aggregate', name, type, args, body: nativeCast(body(...spread), type) };
    },
  });
}

/**
 * `body` is an expression over any number of `native` aggregates, and may hand them to a `callback`.
 * Arguments that are not constants belong inside the `native` calls.
 */
export const aggregate = overRows('aggregate');

/**
 * An aggregate that merges states. `whole` gathers them, as a window has to. `spread` gives the same result in
 * bounded memory: it splits each state into `items`, which are numbers, and its `native` calls get a row for each.
 */
export function mergingAggregate<const Ps extends Parameters>(
  parameters: Ps,
  result: DataType,
  build: (...args: Arguments<Ps>) => { readonly whole: Sql; readonly items: Sql; spread(item: Sql): Sql },
): Entry {
  return {
    kind: 'aggregate',
    parameters,
    bind(name, args, context) {
      const { whole, items, spread } = build(...argumentsOf(parameters, args, context));
      const body = spread(argumentAt(args.length));
      return { kind: 'aggregate', name, type: result, args, body: whole, spread: { items, body } };
    },
  };
}

/** As `aggregate`, for a function that needs `OVER`. */
export const windowFunction = overRows('window');

/** A function for the `FROM` clause. */
export function tableFunction<const Ps extends Parameters>(
  parameters: Ps,
  build: (...args: Expressions<Ps>) => TableRows,
): Entry {
  return {
    kind: 'table',
    parameters,
    bind: (_, args, context) => build(...byParameter<Expressions<Ps>>(parameters, args, context)),
  };
}

export function alias(aliasOf: string): Alias {
  return { aliasOf };
}

/** A result of the first argument's type. */
export function sameAsFirst(first: { readonly type: DataType }): DataType {
  return first.type;
}
