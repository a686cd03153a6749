import type { CatalogState } from '../catalog/state.ts';
import { infoSelector } from './functions/info.ts';
import { FIELD_LABEL } from './labels.ts';
import type { Matcher } from './matchers.ts';
import { metricNameOf, namedMetrics } from './selection/metrics.ts';
import { childrenOf, type Expression } from './syntax/ast.ts';

/** The matchers of every selector that evaluating the expression reads. */
export function selectorsOf(expression: Expression): (readonly Matcher[])[] {
  if (expression.kind === 'selector') return [expression.matchers];
  if (expression.kind !== 'call' || expression.name !== 'info') return childrenOf(expression).flatMap(selectorsOf);
  return [...selectorsOf(expression.args[0]!), infoSelector(expression.args).matchers];
}

/**
 * A query runs once for each field of its tables. Where several selectors have several fields, those are paired
 * by position as far as all of them reach; a selector with one field takes part in every pass.
 */
export class FieldPasses {
  /** What each pass is called, after the first selector with several fields; `[undefined]` if there is none. */
  readonly names: readonly (string | undefined)[];
  readonly #catalog: CatalogState;
  readonly #database: string;

  constructor(catalog: CatalogState, database: string, expression: Expression) {
    this.#catalog = catalog;
    this.#database = database;
    const lists = selectorsOf(expression)
      .map((matchers) => this.#fieldsOf(matchers))
      .filter((fields) => fields.length > 1);
    this.names = lists[0]?.slice(0, Math.min(...lists.map(({ length }) => length))) ?? [undefined];
  }

  /** The matchers as they apply in one pass. */
  narrow(matchers: readonly Matcher[], pass: number): readonly Matcher[] {
    const fields = this.#fieldsOf(matchers);
    if (fields.length < 2) return matchers;
    const others = matchers.filter(({ name }) => name !== FIELD_LABEL);
    return [...others, { name: FIELD_LABEL, operator: '=', value: fields[pass]! }];
  }

  /** The tables of a selector without a name need not have the same fields, so theirs are told apart by a label. */
  #fieldsOf(matchers: readonly Matcher[]): string[] {
    if (metricNameOf(matchers) === undefined) return [];
    return namedMetrics(this.#catalog, this.#database, matchers).flatMap(({ fields }) =>
      fields.map(({ name }) => name),
    );
  }
}
