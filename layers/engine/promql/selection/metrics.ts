import { isPhysicalTable } from '../../catalog/metric-engine.ts';
import type { Column, Table } from '../../catalog/objects.ts';
import type { CatalogState } from '../../catalog/state.ts';
import { columnById, roleOf } from '../../catalog/table.ts';
import { failure } from '../../errors/error.ts';
import { isNumeric } from '../../values/cast.ts';
import { FIELD_LABEL, METRIC_NAME } from '../labels.ts';
import { isNegative, type Matcher, matches } from '../matchers.ts';

/** A table seen as a metric: its tags are the labels, and each of `fields` gives a series. */
export interface Metric {
  readonly table: Table;
  readonly tags: readonly Column[];
  readonly fields: readonly Column[];
}

const DATABASE_LABELS = ['__schema__', '__database__'];

/** Whether the matcher tests a tag, and does not choose a database, table or field. */
export function isTagMatcher({ name }: Matcher): boolean {
  return name !== METRIC_NAME && name !== FIELD_LABEL && !DATABASE_LABELS.includes(name);
}

/** The name that the matchers spell out, if they do. */
export function metricNameOf(matchers: readonly Matcher[]): string | undefined {
  return matchers.find(({ name, operator }) => name === METRIC_NAME && operator === '=')?.value;
}

/** The tables that the matchers' name, database and field select, whatever the other matchers say. */
export function namedMetrics(catalog: CatalogState, database: string, matchers: readonly Matcher[]): Metric[] {
  const names = matchers.filter(({ name }) => name === METRIC_NAME);
  const fieldMatchers = matchers.filter(({ name }) => name === FIELD_LABEL);
  const spelledOut = metricNameOf(matchers);
  return tablesOf(catalog, databaseOf(matchers) ?? database, spelledOut)
    .filter((table) => !isPhysicalTable(table) && names.every((matcher) => matches(matcher, table.name)))
    .map((table) => {
      const fields = table.columns.filter((column) => holdsSamples(column) && roleOf(table, column) === 'field');
      if (spelledOut !== undefined) checkFieldsExist(table, fields, fieldMatchers);
      const tags = table.primaryKey.map((id) => columnById(table, id));
      return { table, tags, fields: fields.filter(({ name }) => selectsField(fieldMatchers, name)) };
    })
    .filter(({ fields }) => fields.length > 0);
}

/** The tables that can hold a series that the matchers select. */
export function selectedMetrics(catalog: CatalogState, database: string, matchers: readonly Matcher[]): Metric[] {
  const required = matchers.filter((matcher) => isTagMatcher(matcher) && !matches(matcher, ''));
  return namedMetrics(catalog, database, matchers).filter(({ tags }) =>
    required.every((matcher) => tags.some(({ name }) => name === matcher.name)),
  );
}

function databaseOf(matchers: readonly Matcher[]): string | undefined {
  const naming = matchers.filter(({ name }) => DATABASE_LABELS.includes(name));
  const wrong = naming.find(({ operator, value }) => operator !== '=' || value !== naming[0]!.value);
  if (wrong) throw failure('InvalidArguments', `A selector reads one database: name it once, as ${wrong.name}="name"`);
  return naming[0]?.value;
}

function tablesOf(catalog: CatalogState, databaseName: string, name: string | undefined): Table[] {
  const database = catalog.findDatabase(databaseName);
  if (!database) return [];
  if (name === undefined) return catalog.all('table').filter(({ databaseId }) => databaseId === database.id);
  const relation = catalog.findRelation(database, name);
  return relation?.kind === 'table' ? [relation] : [];
}

function holdsSamples({ type }: Column): boolean {
  return isNumeric(type) || type.kind === 'boolean';
}

/** Unlike the matchers of a label, those that name fields add up. */
function selectsField(matchers: readonly Matcher[], field: string): boolean {
  const wanted = matchers.filter((matcher) => !isNegative(matcher));
  return (
    (wanted.length === 0 || wanted.some((matcher) => matches(matcher, field))) &&
    matchers.filter(isNegative).every((matcher) => matches(matcher, field))
  );
}

function checkFieldsExist(table: Table, fields: readonly Column[], matchers: readonly Matcher[]): void {
  const names = fields.map(({ name }) => name);
  const missing = matchers.find(({ operator, value }) => operator === '=' && !names.includes(value));
  if (!missing) return;
  throw failure(
    'InvalidArguments',
    `Table "${table.name}" has no numeric field "${missing.value}"; it has ${names.join(', ') || 'none'}`,
  );
}
