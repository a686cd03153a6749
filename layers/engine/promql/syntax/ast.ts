import type { Matcher } from '../matchers.ts';

export type ValueType = 'scalar' | 'string' | 'instant vector' | 'range vector';

export type Expression =
  | { readonly kind: 'number'; readonly value: number; readonly isDuration?: boolean }
  | { readonly kind: 'string'; readonly value: string }
  | { readonly kind: 'parentheses'; readonly inner: Expression }
  | { readonly kind: 'unary'; readonly operator: '+' | '-'; readonly inner: Expression }
  | Selector
  | Subquery
  | Binary
  | Call
  | Aggregation;

/** Seconds: numbers, arithmetic, `step()`, `range()`, `min_of` and `max_of`. */
export type Duration = Expression;

export interface TimeModifiers {
  readonly offset?: Duration | undefined;
  /** Seconds since 1970, or an end of the query's range. */
  readonly at?: number | 'start' | 'end' | undefined;
}

/** How the values at the ends of a range are found, in place of extrapolation. */
export type Edges = 'anchored' | 'smoothed';

export interface Selector extends TimeModifiers {
  readonly kind: 'selector';
  /** The name before the braces. It is also the first of the matchers. */
  readonly name?: string | undefined;
  readonly matchers: readonly Matcher[];
  readonly range?: Duration | undefined;
  readonly edges?: Edges | undefined;
}

export interface Subquery extends TimeModifiers {
  readonly kind: 'subquery';
  readonly inner: Expression;
  readonly range: Duration;
  readonly step?: Duration | undefined;
}

/** The labels after `by` or `on`, or else, with `except`, those after `without` or `ignoring`. */
export interface LabelChoice {
  readonly except: boolean;
  readonly labels: readonly string[];
}

export interface Binary {
  readonly kind: 'binary';
  /** In lower case. */
  readonly operator: string;
  readonly left: Expression;
  readonly right: Expression;
  readonly bool?: boolean | undefined;
  readonly matching?: LabelChoice | undefined;
  /** The side on which many series may match, and the labels that they take from the other. */
  readonly group?: { readonly side: 'left' | 'right'; readonly labels: readonly string[] } | undefined;
  readonly fillLeft?: number | undefined;
  readonly fillRight?: number | undefined;
}

export interface Call {
  readonly kind: 'call';
  readonly name: string;
  readonly args: readonly Expression[];
}

export interface Aggregation {
  readonly kind: 'aggregation';
  /** In lower case. */
  readonly name: string;
  readonly args: readonly Expression[];
  readonly grouping?: LabelChoice | undefined;
}

export function unwrap(expression: Expression): Expression {
  return expression.kind === 'parentheses' ? unwrap(expression.inner) : expression;
}

/** The text of an expression whose type is string, which only a literal has. */
export function textOf(expression: Expression): string {
  return (unwrap(expression) as { value: string }).value;
}

/** Durations are left out. */
export function childrenOf(expression: Expression): readonly Expression[] {
  if ('inner' in expression) return [expression.inner];
  if ('args' in expression) return expression.args;
  return expression.kind === 'binary' ? [expression.left, expression.right] : [];
}
