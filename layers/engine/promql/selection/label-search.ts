import { scanColumnName } from '../../storage/contracts.ts';
import { compareValues } from '../../values/compare.ts';
import { FIELD_LABEL, METRIC_NAME } from '../labels.ts';
import type { Matcher } from '../matchers.ts';
import { type Metric, namedMetrics } from './metrics.ts';
import { labelSql, type Rows, type Span } from './rows.ts';
import type { SeriesSource } from './source.ts';

/** These searches run inside DuckDB, so they work however many series match. */

type Selectors = readonly (readonly Matcher[])[];

/** Without selectors the catalog answers, whatever the span. */
export async function labelNames(source: SeriesSource, selectors: Selectors, span: Span): Promise<string[]> {
  const names = new Set<string>();
  const add = ({ fields }: Pick<Metric, 'fields'>, tags: Metric['tags']) => {
    for (const { name } of tags) names.add(name);
    names.add(METRIC_NAME);
    if (fields.length > 1) names.add(FIELD_LABEL);
  };
  if (selectors.length === 0) for (const metric of everyMetric(source)) add(metric, metric.tags);
  for (const matchers of selectors) {
    for await (const rows of source.rows(matchers, span)) {
      const used = rows.tags.map((tag) => `bool_or(${labelSql(tag)} <> '')`);
      await source.eachRow(`SELECT ${['count(*) > 0', ...used].join(', ')} ${rows.from}`, ([any, ...isUsed]) => {
        if (any)
          add(
            rows,
            rows.tags.filter((_, index) => isUsed[index]),
          );
      });
    }
  }
  return [...names].sort(compareValues);
}

/** Without selectors the catalog answers for `__name__` and `__field__`, whatever the span. */
export async function labelValues(
  source: SeriesSource,
  label: string,
  selectors: Selectors,
  span: Span,
): Promise<string[]> {
  const values = new Set<string>();
  const add = (value: string) => source.budget.checkSeries(values.add(value).size);
  if (selectors.length === 0 && (label === METRIC_NAME || label === FIELD_LABEL)) {
    for (const { table, fields } of everyMetric(source)) {
      for (const { name } of label === METRIC_NAME ? [table] : fields) add(name);
    }
  } else {
    for (const matchers of selectors.length > 0 ? selectors : [[]]) {
      for await (const rows of source.rows(withLabelPresent(matchers, label), span))
        await addValues(source, rows, label, add);
    }
  }
  return [...values].sort(compareValues);
}

/** Also the selector whose tables a search for the label's values has to reach. */
export function withLabelPresent(matchers: readonly Matcher[], label: string): readonly Matcher[] {
  return label === FIELD_LABEL ? matchers : [...matchers, { name: label, operator: '!=', value: '' }];
}

function addValues(source: SeriesSource, rows: Rows, label: string, add: (value: string) => void): Promise<void> {
  if (label === FIELD_LABEL) {
    const counts = rows.fields.map((field) => `count(${scanColumnName(field)}) > 0`);
    return source.eachRow(`SELECT ${counts.join(', ')} ${rows.from}`, (isUsed) => {
      for (const { name } of rows.fields.filter((_, index) => isUsed[index])) add(name);
    });
  }
  if (label === METRIC_NAME) {
    const names = new Map(rows.metrics.map(({ table }) => [table.id, table.name]));
    return source.eachRow(`SELECT DISTINCT ${rows.tableId} ${rows.from}`, ([id]) => add(names.get(id as number)!));
  }
  const tag = rows.tags.find(({ name }) => name === label)!;
  return source.eachRow(`SELECT DISTINCT ${labelSql(tag)} ${rows.from}`, ([value]) => add(value as string));
}

export function everyMetric({ catalog, database }: Pick<SeriesSource, 'catalog' | 'database'>): Metric[] {
  return namedMetrics(catalog, database, []);
}
