import type { Callback } from '../../executor/callbacks.ts';
import { raiseSql, refuseSql } from '../../executor/duckdb-errors.ts';
import { duckdbType, literal } from '../../executor/representation.ts';
import type { DataType } from '../../values/data-type.ts';
import type { Value } from '../../values/value.ts';

/** A piece of DuckDB SQL with holes. It cannot be made from a plain string by accident. */
export interface Sql {
  readonly parts: readonly Part[];
}

export type Part =
  | string
  | { readonly kind: 'argument'; readonly index: number }
  | { readonly kind: 'native'; readonly name: string; readonly args: readonly Sql[]; readonly overSet?: true }
  | { readonly kind: 'callback'; readonly callback: Callback; readonly args: readonly Sql[] };

export function sql(texts: TemplateStringsArray, ...holes: readonly (Sql | number | bigint)[]): Sql {
  const partsOf = (hole: Sql | number | bigint | undefined): readonly Part[] => {
    if (hole === undefined) return [];
    return typeof hole === 'object' ? hole.parts : [hole < 0 ? `(${hole})` : String(hole)];
  };
  return { parts: texts.flatMap((text, index) => [text, ...partsOf(holes[index])]) };
}

/** Text of Millrace's own, such as an operator. Anything that a user wrote goes through `value`. */
export function raw(text: string): Sql {
  return { parts: [text] };
}

export function value(type: DataType, constant: Value): Sql {
  return raw(literal(type, constant));
}

export function joined(pieces: readonly Sql[], separator = ', '): Sql {
  return { parts: pieces.flatMap((piece, index) => (index === 0 ? piece.parts : [separator, ...piece.parts])) };
}

/** DuckDB's own cast, which differs from the dialect's `CAST` for most pairs of types. */
export function nativeCast(piece: Sql, type: DataType): Sql {
  return sql`CAST(${piece} AS ${raw(duckdbType(type))})`;
}

/** Fails the query when it is evaluated, so it belongs in a branch of a `CASE`. */
export function raise(message: string): Sql {
  return raw(raiseSql(message));
}

/** As `raise`, for a query that is past a limit. */
export function refuse(message: string): Sql {
  return raw(refuseSql(message));
}

/** A call of a DuckDB aggregate or window function. It gets the user's DISTINCT, ORDER BY, FILTER and OVER. */
export function native(name: string, ...args: Sql[]): Sql {
  return { parts: [{ kind: 'native', name, args }] };
}

/** As `native`, over the distinct values in no order, whatever the user wrote. */
export function nativeOverSet(name: string, item: Sql): Sql {
  return { parts: [{ kind: 'native', name, args: [item], overSet: true }] };
}

/** A call of JavaScript with one or more arguments. The callback may be a closure, and may throw a `failure`. */
export function callback(definition: Callback, ...args: Sql[]): Sql {
  return { parts: [{ kind: 'callback', callback: definition, args }] };
}

export function argumentAt(index: number): Sql {
  return { parts: [{ kind: 'argument', index }] };
}

/** Every part, those inside calls included. */
export function allParts({ parts }: Sql): Part[] {
  return parts.flatMap((part) =>
    typeof part === 'object' && 'args' in part ? [part, ...part.args.flatMap(allParts)] : [part],
  );
}
