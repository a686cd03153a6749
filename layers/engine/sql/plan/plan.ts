import type { Table, Column as TableColumn } from '../../catalog/objects.ts';
import type { Executor } from '../../executor/executor.ts';
import type { Scan, ScanRequest } from '../../storage/contracts.ts';
import type { NamedType } from '../../values/data-type.ts';
import type { Value } from '../../values/value.ts';
import type { JoinType } from '../syntax/ast.ts';
import { type Column, type Expression, newColumn, type Ordering } from './expression.ts';

/** A tree of relational operators. Views and common table expressions are already expanded. */
export type Plan =
  | ScanPlan
  | Supplied
  | Values
  | Series
  | Filter
  | Project
  | Extend
  | Grouped
  | Join
  | Order
  | SetPlan
  | Recursion
  | Working;

export interface Output<Source = Expression> {
  readonly column: Column;
  readonly source: Source;
}

export interface ScanPlan {
  readonly kind: 'scan';
  readonly table: Table;
  readonly outputs: readonly Output<TableColumn>[];
}

/** Rows that JavaScript computes for each query: a system table, or the result of PromQL. */
export interface VirtualTable {
  readonly columns: readonly NamedType[];
  /** The name of the column that `RANGE` takes as time. */
  readonly timeIndex?: string | undefined;
  /** The names of the columns that tell series apart. */
  readonly tags?: readonly string[] | undefined;
  /** The stored tables that `rows` scans. */
  readonly reads?: readonly Table[] | undefined;
  /** `limit` is set where the query reads only that many of the first rows. */
  rows(limit: number | undefined, run: PlanRun): Promise<Iterable<readonly Value[]>>;
}

/** What a plan is being run with. */
export interface PlanRun {
  readonly executor: Executor;
  scan(request: ScanRequest): Promise<Pick<Scan, 'sql'>>;
  readonly signal: AbortSignal | undefined;
}

export interface Supplied {
  readonly kind: 'supplied';
  readonly table: VirtualTable;
  readonly columns: readonly Column[];
}

/** A query without `FROM` reads one row of no columns. */
export interface Values {
  readonly kind: 'values';
  readonly rows: readonly (readonly Expression[])[];
  readonly columns: readonly Column[];
}

/** 64-bit integers from `start` towards `stop`. */
export interface Series {
  readonly kind: 'series';
  readonly bounds: readonly [start: Expression, stop: Expression, step: Expression];
  readonly inclusive: boolean;
  readonly column: Column;
}

export interface Filter {
  readonly kind: 'filter';
  readonly input: Plan;
  readonly condition: Expression;
}

export interface Project {
  readonly kind: 'project';
  readonly input: Plan;
  readonly outputs: readonly Output[];
}

/** Adds columns to those of its input: window functions, or the items of lists, side by side and one a row. */
export interface Extend {
  readonly kind: 'window' | 'unnest';
  readonly input: Plan;
  readonly outputs: readonly Output[];
}

/** A key that is a plain column of the input may keep that column's id. */
export interface Grouped {
  readonly kind: 'group';
  readonly input: Plan;
  readonly keys: readonly Output[];
  /** Absent where there is one set, of all the keys. */
  readonly sets?: readonly (readonly Column[])[] | undefined;
  readonly aggregates: readonly Output[];
}

export interface Join {
  readonly kind: 'join';
  readonly type: JoinType;
  readonly left: Plan;
  /** May read the left side's columns. */
  readonly right: Plan;
  readonly condition?: Expression | undefined;
}

/** Sorts, keeps the first row of each `distinctOn`, skips, limits, and keeps `columns`. */
export interface Order {
  readonly kind: 'order';
  readonly input: Plan;
  readonly columns: readonly Column[];
  readonly orderBy: readonly Ordering[];
  readonly distinctOn?: readonly Column[] | undefined;
  readonly limit?: bigint | undefined;
  readonly offset?: bigint | undefined;
}

/** A plan with some of its columns, in order. */
export interface Branch {
  readonly plan: Plan;
  readonly columns: readonly Column[];
}

export interface SetPlan {
  readonly kind: 'set';
  readonly operator: 'union' | 'intersect' | 'except';
  readonly all: boolean;
  readonly branches: readonly Branch[];
  readonly columns: readonly Column[];
}

export interface Recursion {
  readonly kind: 'recursion';
  readonly all: boolean;
  readonly seed: Branch;
  readonly step: Branch;
  readonly columns: readonly Column[];
}

/** The rows of the last round of the recursion whose first column is `of`. */
export interface Working {
  readonly kind: 'working';
  readonly of: Column;
  readonly columns: readonly Column[];
}

export const ONE_ROW: Values = { kind: 'values', rows: [[]], columns: [] };

export function outputOf(source: Expression): Output {
  return { column: newColumn(source.type), source };
}

export function columnsOf(plan: Plan): readonly Column[] {
  const named = (outputs: readonly Output<unknown>[]) => outputs.map((output) => output.column);
  switch (plan.kind) {
    case 'scan':
    case 'project':
      return named(plan.outputs);
    case 'series':
      return [plan.column];
    case 'filter':
      return columnsOf(plan.input);
    case 'window':
    case 'unnest':
      return [...columnsOf(plan.input), ...named(plan.outputs)];
    case 'group':
      return named([...plan.keys, ...plan.aggregates]);
    case 'join':
      return [...columnsOf(plan.left), ...(plan.type === 'semi' || plan.type === 'anti' ? [] : columnsOf(plan.right))];
    default:
      return plan.columns;
  }
}

/** `input` with further columns. */
export function extended(input: Plan, outputs: readonly Output[]): Plan {
  if (outputs.length === 0) return input;
  return {
    kind: 'project',
    input,
    outputs: [...columnsOf(input).map((column) => ({ column, source: column })), ...outputs],
  };
}

export function filtered(input: Plan, condition: Expression | undefined): Plan {
  return condition ? { kind: 'filter', input, condition } : input;
}
