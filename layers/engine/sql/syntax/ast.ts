import type { DataType } from '../../values/data-type.ts';

/** Queries and expressions as they were written. Names are in lower case unless they were quoted. */

export type ArithmeticOperator = '+' | '-' | '*' | '/' | '%';
export type ComparisonOperator = '=' | '<>' | '<' | '<=' | '>' | '>=';
export type BinaryOperator =
  | ArithmeticOperator
  | ComparisonOperator
  | 'is distinct from'
  | 'is not distinct from'
  | '||'
  | '&'
  | '|'
  | '^'
  | '<<'
  | '>>'
  | '~'
  | '~*'
  | '!~'
  | '!~*';

export type Literal =
  | { readonly kind: 'null' }
  | { readonly kind: 'boolean'; readonly value: boolean }
  /** As written, with its minus sign. */
  | { readonly kind: 'number'; readonly text: string }
  | { readonly kind: 'string'; readonly value: string }
  | { readonly kind: 'bytes'; readonly value: Uint8Array };

export type Expression =
  | Literal
  /** In `VALUES`, a lone name in double quotes is parsed as a string. */
  | { readonly kind: 'column'; readonly path: readonly string[]; readonly doubleQuoted: boolean }
  | { readonly kind: 'parameter'; readonly index: number }
  /** `@@name` */
  | { readonly kind: 'variable'; readonly name: string }
  /** The keyword `DEFAULT` as a whole item of `VALUES`. */
  | { readonly kind: 'default' }
  | { readonly kind: 'unary'; readonly operator: '-' | '~' | 'not'; readonly operand: Expression }
  | {
      readonly kind: 'binary';
      readonly operator: BinaryOperator;
      readonly left: Expression;
      readonly right: Expression;
    }
  | { readonly kind: 'logical'; readonly operator: 'and' | 'or'; readonly operands: readonly Expression[] }
  | (Test & { readonly kind: 'is'; readonly value: 'null' | 'true' | 'false' | 'unknown' })
  | (Test & { readonly kind: 'between'; readonly low: Expression; readonly high: Expression })
  | (Test & { readonly kind: 'inList'; readonly items: readonly Expression[] })
  | (Test & { readonly kind: 'inQuery'; readonly query: Query })
  | Like
  /** `x > ALL (query)`, `x = ANY (list)` */
  | Quantified
  | Case
  | Cast
  /** `INTERVAL '1 day'`, `INTERVAL 1 DAY`, `INTERVAL '1-2' YEAR TO MONTH` */
  | { readonly kind: 'interval'; readonly amount: Expression; readonly unit?: string | undefined }
  | Call
  | { readonly kind: 'subquery'; readonly query: Query }
  | { readonly kind: 'exists'; readonly query: Query }
  | { readonly kind: 'tuple'; readonly items: readonly Expression[] }
  /** `list[1]`, `struct['field']` */
  | { readonly kind: 'subscript'; readonly operand: Expression; readonly index: Expression }
  | Range;

interface Test {
  readonly operand: Expression;
  readonly negated: boolean;
}

export interface Like extends Test {
  readonly kind: 'like';
  readonly operator: 'like' | 'ilike' | 'similar to';
  readonly pattern: Expression;
  readonly escape?: string | undefined;
}

export interface Quantified {
  readonly kind: 'quantified';
  readonly operator: ComparisonOperator;
  readonly quantifier: 'any' | 'all';
  readonly left: Expression;
  readonly right: Expression;
}

export interface Case {
  readonly kind: 'case';
  readonly operand?: Expression | undefined;
  readonly branches: readonly { readonly when: Expression; readonly result: Expression }[];
  readonly otherwise?: Expression | undefined;
}

export interface Cast {
  readonly kind: 'cast';
  readonly operand: Expression;
  readonly type: DataType;
  /** Set on `TIMESTAMP` without a precision. */
  readonly isUnsized?: boolean | undefined;
  /** `TRY_CAST` gives null for a value that does not convert. */
  readonly lenient: boolean;
  /** Set where upstream spells this cast as a call of `arrow_cast` in a generated column name. */
  readonly arrowName?: string | undefined;
}

export interface Call {
  readonly kind: 'call';
  /** In lower case. */
  readonly name: string;
  readonly args: readonly Expression[];
  /** `count(*)` */
  readonly star?: boolean | undefined;
  readonly distinct?: boolean | undefined;
  readonly orderBy?: readonly Ordering[] | undefined;
  readonly withinGroup?: readonly Ordering[] | undefined;
  readonly filter?: Expression | undefined;
  readonly ignoreNulls?: boolean | undefined;
  readonly over?: Window | undefined;
}

/** `operand RANGE '5s' FILL PREV` */
export interface Range {
  readonly kind: 'range';
  readonly operand: Expression;
  readonly width: Expression;
  readonly fill?: Fill | undefined;
}

export type Fill = { readonly kind: 'null' | 'prev' | 'linear' } | { readonly kind: 'value'; readonly text: string };

/** `ALIGN step TO origin BY (keys) FILL fill` */
export interface Align {
  readonly step: Expression;
  readonly origin?: Expression | undefined;
  readonly keys?: readonly Expression[] | undefined;
  readonly fill?: Fill | undefined;
}

export interface Ordering {
  readonly expression: Expression;
  readonly descending: boolean;
  readonly nullsFirst: boolean;
}

export interface Window {
  /** A window of the `WINDOW` clause that this one extends. */
  readonly base?: string | undefined;
  readonly partitionBy: readonly Expression[];
  readonly orderBy: readonly Ordering[];
  readonly frame?: Frame | undefined;
}

export interface Frame {
  readonly units: 'rows' | 'range' | 'groups';
  readonly start: FrameBound;
  readonly end: FrameBound;
}

/** Without an offset, `preceding` and `following` are unbounded. */
export interface FrameBound {
  readonly side: 'preceding' | 'current' | 'following';
  readonly offset?: Expression | undefined;
}

export interface Query {
  readonly ctes: readonly Cte[];
  readonly recursive: boolean;
  readonly body: QueryBody;
  readonly orderBy: readonly Ordering[];
  readonly limit?: Expression | undefined;
  readonly offset?: Expression | undefined;
}

export interface Cte {
  readonly name: string;
  readonly columns?: readonly string[] | undefined;
  /** A query, or the text of a `TQL` statement. */
  readonly definition: Query | string;
}

export type QueryBody =
  | Select
  | { readonly kind: 'values'; readonly rows: readonly (readonly Expression[])[] }
  | SetOperation
  | { readonly kind: 'nested'; readonly query: Query };

export interface SetOperation {
  readonly kind: 'set';
  readonly operator: 'union' | 'intersect' | 'except';
  readonly all: boolean;
  /** Two or more, combined from the left. */
  readonly operands: readonly QueryBody[];
}

export interface Select {
  readonly kind: 'select';
  /** True, or the expressions of `DISTINCT ON`. */
  readonly distinct?: true | readonly Expression[] | undefined;
  readonly items: readonly SelectItem[];
  readonly from?: Source | undefined;
  readonly where?: Expression | undefined;
  readonly align?: Align | undefined;
  readonly groupBy?: 'all' | readonly Grouping[] | undefined;
  readonly having?: Expression | undefined;
  readonly windows?: ReadonlyMap<string, Window> | undefined;
  readonly qualify?: Expression | undefined;
}

/** One item of `GROUP BY`, as the grouping sets that it stands for. A plain key is one set of one. */
export type Grouping = readonly (readonly Expression[])[];

export type SelectItem =
  { readonly kind: 'expression'; readonly expression: Expression; readonly alias?: string | undefined } | Wildcard;

export interface Wildcard {
  readonly kind: 'wildcard';
  readonly qualifier: readonly string[];
  readonly except?: readonly string[] | undefined;
  readonly replace?: readonly { readonly name: string; readonly expression: Expression }[] | undefined;
}

export interface Alias {
  readonly name: string;
  readonly columns?: readonly string[] | undefined;
}

export type Source =
  | { readonly kind: 'table'; readonly path: readonly string[]; readonly alias?: Alias | undefined }
  | { readonly kind: 'derived'; readonly query: Query; readonly lateral: boolean; readonly alias?: Alias | undefined }
  | { readonly kind: 'function'; readonly call: Call; readonly alias?: Alias | undefined }
  /** A join in parentheses, with an alias. */
  | { readonly kind: 'aliased'; readonly source: Source; readonly alias: Alias }
  | Join;

export type JoinType = 'inner' | 'left' | 'right' | 'full' | 'semi' | 'anti';

/** With none of `on`, `using` and `natural`, a cross join. */
export interface Join {
  readonly kind: 'join';
  readonly type: JoinType;
  readonly left: Source;
  readonly right: Source;
  readonly on?: Expression | undefined;
  readonly using?: readonly string[] | undefined;
  readonly natural?: boolean | undefined;
}

/** `body` with no `WITH`, `ORDER BY` or `LIMIT`. */
export function queryOf(body: QueryBody): Query {
  return { ctes: [], recursive: false, body, orderBy: [] };
}
