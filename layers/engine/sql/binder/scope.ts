import type { Table } from '../../catalog/objects.ts';
import { failure } from '../../errors/error.ts';
import type { Aggregate, Column, Expression } from '../plan/expression.ts';
import type { Plan } from '../plan/plan.ts';
import type * as ast from '../syntax/ast.ts';
import type { Context } from './context.ts';
import { suggestion } from './suggestion.ts';

/** A column under a name. */
export interface Field {
  readonly name: string;
  /** Any ending of this path can qualify the name. */
  readonly qualifier: readonly string[];
  /** The qualifier in generated column names. */
  readonly label: string;
  readonly column: Column;
  /** The alias of a function in FROM, which also names its only column where nothing else has that name. */
  readonly otherName?: string | undefined;
  /** One side of a `USING` column, which only its qualified name reaches. */
  readonly hidden?: boolean | undefined;
  readonly isTimeIndex?: boolean | undefined;
  /** A label of a TQL result, passed on as it is. */
  readonly isTag?: boolean | undefined;
}

export interface Relation {
  readonly plan: Plan;
  readonly fields: readonly Field[];
  /** Set where the rows are those of one table as it is. */
  readonly table?: Table | undefined;
}

/** What the names in an expression can mean. */
export interface Scope {
  readonly context: Context;
  readonly relation: Pick<Relation, 'fields' | 'table'>;
  /** The select list's names. They count where no column has the name, or sooner if `preferred` says so. */
  readonly aliases?: { find(name: string): Expression | undefined; preferred(alias: Expression): boolean } | undefined;
  readonly windows?: ReadonlyMap<string, ast.Window> | undefined;
  /** Set in a query with `ALIGN`: gives the column that holds an aggregate over a `RANGE`. */
  readonly overRange?: ((aggregate: Aggregate, range: ast.Range) => Column) | undefined;
  /** The `RANGE` that the expression is inside. */
  readonly range?: ast.Range | undefined;
}

export function labelOf({ label, name }: Field): string {
  return label ? `${label}.${name}` : name;
}

export function isQualifiedBy(field: Field, qualifier: readonly string[]): boolean {
  if (qualifier.length === 0) return !field.hidden;
  const skipped = field.qualifier.length - qualifier.length;
  return skipped >= 0 && qualifier.every((part, index) => part === field.qualifier[skipped + index]);
}

export function findField(fields: readonly Field[], path: readonly string[]): Field | undefined {
  const [name, qualifier] = [path.at(-1), path.slice(0, -1)];
  const found = fields.filter((field) => field.name === name && isQualifiedBy(field, qualifier));
  if (found.length === 0) return fields.find((field) => field.otherName === name && isQualifiedBy(field, qualifier));
  if (found.length === 1) return found[0];
  const choices = [...new Set(found.map(labelOf))];
  const remedy = choices.length > 1 ? `write ${choices.join(' or ')}` : 'give the tables or the columns aliases';
  throw failure('PlanQuery', `The column "${path.join('.')}" is ambiguous; ${remedy}`);
}

/** Looks in this query, then in each enclosing one. */
export function resolve(scope: Scope, path: readonly string[]): { expression: Expression; label: string } | undefined {
  const alias = path.length === 1 ? scope.aliases?.find(path[0]!) : undefined;
  const field = alias && scope.aliases?.preferred(alias) ? undefined : findField(scope.relation.fields, path);
  if (field) return { expression: field.column, label: labelOf(field) };
  if (alias) return { expression: alias, label: path[0]! };
  const { outer } = scope.context;
  const found = outer && resolve({ ...outer.scope, aliases: undefined }, path);
  if (found?.expression.kind === 'column') outer?.captured.add(found.expression);
  return found;
}

const MAX_LISTED_COLUMNS = 12;

export function unknownColumn(fields: readonly Field[], path: readonly string[], doubleQuoted = false): Error {
  const qualifier = path.slice(0, -1);
  const names = [...new Set(fields.filter((field) => isQualifiedBy(field, qualifier)).map((field) => field.name))];
  const listed = names.slice(0, MAX_LISTED_COLUMNS).join(', ') + (names.length > MAX_LISTED_COLUMNS ? ', …' : '');
  const nothing = qualifier.length > 0 ? `FROM has no table "${qualifier.join('.')}"` : 'the query reads no table';
  const hint = suggestion(path.at(-1)!, names) ?? (names.length > 0 ? `the columns are ${listed}` : nothing);
  return failure(
    'PlanQuery',
    `There is no column "${path.join('.')}"${doubleQuoted ? ' (a string needs single quotes here)' : ''}; ${hint}`,
  );
}

/** `relation` under another name, with the first of its columns renamed. */
export function aliased(relation: Relation, alias: ast.Alias | undefined): Relation {
  if (!alias) return relation;
  const visible = relation.fields.filter((field) => !field.hidden);
  if (alias.columns && alias.columns.length > visible.length) {
    throw failure('PlanQuery', `"${alias.name}" names ${alias.columns.length} columns, but has only ${visible.length}`);
  }
  const fields = visible.map((field, index) => ({
    ...field,
    name: alias.columns?.[index] ?? field.name,
    qualifier: [alias.name],
    label: alias.name,
  }));
  return { ...relation, fields };
}
