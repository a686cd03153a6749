import { columnById, timeUnitOf } from '../../catalog/table.ts';
import { compareValues } from '../../values/compare.ts';
import { isFilter, isSetOperator } from '../evaluation/operators.ts';
import { chooser } from '../evaluation/series.ts';
import { BUCKET_LABEL } from '../functions/histograms.ts';
import { infoSelector } from '../functions/info.ts';
import { replacer } from '../functions/labels.ts';
import { absentLabels } from '../functions/presence.ts';
import { FIELD_LABEL, METRIC_NAME } from '../labels.ts';
import type { Matcher } from '../matchers.ts';
import { isTagMatcher, type Metric, metricNameOf } from '../selection/metrics.ts';
import {
  type Aggregation,
  type Binary,
  type Call,
  type Expression,
  type Selector,
  textOf,
  unwrap,
} from '../syntax/ast.ts';
import { typeOf } from '../type-check.ts';
import { aggregationName, binaryName, callName, isLiteral, numberName } from './value-names.ts';

export const TIME = Symbol('time');
export const VALUE = Symbol('value');

/** The columns of an expression's result as a table, known from the catalog alone. Their order is GreptimeDB's. */
export interface Shape {
  /** A string is a label that a series of the result may have. */
  readonly layout: readonly (string | typeof TIME | typeof VALUE)[];
  readonly time: string;
  readonly value: string;
  /** The table that the values come from, or empty. */
  readonly table: string;
  /** The value column is still the table's own. */
  readonly isStored?: boolean | undefined;
}

export type MetricsOf = (matchers: readonly Matcher[]) => readonly Metric[];

const NOTHING: Shape = { layout: [TIME, VALUE], time: 'time', value: 'value', table: '' };

export function labelsIn({ layout }: Shape): string[] {
  return layout.filter((column) => typeof column === 'string');
}

function derivedLabels(shape: Shape): string[] {
  return labelsIn(shape).filter((name) => name !== METRIC_NAME);
}

export function shapeOf(expression: Expression, metricsOf: MetricsOf): Shape {
  const of = (inner: Expression) => shapeOf(inner, metricsOf);
  switch (expression.kind) {
    case 'number':
      return { ...NOTHING, value: numberName(expression.value) };
    case 'string':
      return NOTHING;
    case 'parentheses':
    case 'subquery':
      return of(expression.inner);
    case 'unary': {
      const inner = of(expression.inner);
      return expression.operator === '+'
        ? inner
        : computed(inner, `(- ${inner.value})`, [...derivedLabels(inner), TIME, VALUE]);
    }
    case 'selector':
      return selectorShape(expression, metricsOf(expression.matchers));
    case 'binary':
      return binaryShape(expression, of(expression.left), of(expression.right));
    case 'aggregation':
      return aggregationShape(expression, expression.args.map(of));
    case 'call':
      if (expression.name !== 'info') return callShape(expression, expression.args.map(of));
      return infoShape(expression, of(expression.args[0]!), of(infoSelector(expression.args)));
  }
}

function computed({ time, table }: Shape, value: string, layout: Shape['layout']): Shape {
  return { layout: [...new Set(layout)], time, value, table };
}

function selectorShape({ matchers }: Selector, metrics: readonly Metric[]): Shape {
  if (metrics.length === 0) return NOTHING;
  const { table, fields } = metrics[0]!;
  const time = columnById(table, table.timeIndex).name;
  const tags = [...new Set(metrics.flatMap((metric) => metric.tags.map(({ name }) => name)))];
  if (metricNameOf(matchers) === undefined) {
    const field = metrics.some((metric) => metric.fields.length > 1) ? [FIELD_LABEL] : [];
    return { ...NOTHING, time, layout: [VALUE, METRIC_NAME, ...field, ...tags.sort(compareValues), TIME] };
  }
  const named = { time, value: fields[0]!.name, table: table.name, isStored: true };
  const choosesField = matchers.some(({ name }) => name === FIELD_LABEL);
  if (choosesField || table.engine === 'metric' || timeUnitOf(table) !== 'millisecond') {
    return { ...named, layout: [VALUE, ...tags, TIME] };
  }
  const firstField = table.columns.find(({ name, id }) => id !== table.timeIndex && !tags.includes(name));
  const layout = table.columns.flatMap((column): Shape['layout'] => {
    if (column.id === table.timeIndex) return [TIME];
    return column === firstField ? [VALUE] : tags.includes(column.name) ? [column.name] : [];
  });
  return { ...named, layout };
}

function binaryShape(binary: Binary, left: Shape, right: Shape): Shape {
  const { operator, matching, group } = binary;
  if (operator === 'or') {
    const nameOf = (column: Shape['layout'][number]) => (typeof column === 'string' ? column : left.value);
    const columns = [...labelsIn(left), ...labelsIn(right), VALUE] satisfies Shape['layout'];
    return { ...left, layout: [TIME, ...new Set(columns.sort((a, b) => compareValues(nameOf(a), nameOf(b))))] };
  }
  if (isSetOperator(operator)) return left;

  const [leftScalar, rightScalar] = [binary.left, binary.right].map((side) => typeOf(side) === 'scalar');
  const swapped = leftScalar ? !rightScalar || isLiteral(binary.left) : group?.side === 'right';
  const [many, one] = swapped ? [right, left] : [left, right];
  const narrows = matching && !group && !leftScalar && !rightScalar;
  const kept = (name: string) => !narrows || matching.labels.includes(name) !== matching.except;
  const filled = (swapped ? binary.fillRight : binary.fillLeft) !== undefined;
  const copied = derivedLabels(one).filter(
    (name) => group?.labels.includes(name) || (filled && (!matching || chooser(matching)(name))),
  );
  if (isFilter(binary)) {
    if (isLiteral(binary.left) || isLiteral(binary.right)) return many;
    return { ...many, layout: [TIME, VALUE, ...new Set([...labelsIn(many).filter(kept), ...copied])] };
  }
  // GreptimeDB takes the labels of a join from its right side.
  const labels = [...derivedLabels(many).filter(kept), ...copied];
  const layout = [...labelsIn(right).filter((name) => labels.includes(name)), ...labels, TIME, VALUE] as const;
  return computed(many, binaryName(binary, left, right), layout);
}

function aggregationShape(aggregation: Aggregation, args: readonly Shape[]): Shape {
  const { name, grouping = { except: false, labels: [] } } = aggregation;
  const input = args.at(-1)!;
  const present = labelsIn(input);
  if (['topk', 'bottomk', 'limitk', 'limit_ratio'].includes(name))
    return { ...input, layout: [VALUE, ...present, TIME] };
  const labels = grouping.except
    ? present.filter(chooser(grouping)).sort(compareValues)
    : grouping.labels.filter((label) => present.includes(label));
  const layout: Shape['layout'] =
    name === 'count_values' ? [VALUE, ...labels, TIME, textOf(aggregation.args[0]!)] : [...labels, TIME, VALUE];
  return computed(input, aggregationName(aggregation, args), layout);
}

function callShape(call: Call, args: readonly Shape[]): Shape {
  const { name } = call;
  const position = call.args.findIndex((arg) => typeOf(arg).endsWith('vector'));
  const input = args[position];
  const value = callName(
    call,
    input,
    args.filter((_, index) => typeOf(call.args[index]!) === 'scalar'),
  );
  if (!input || name === 'scalar') return computed(input ?? NOTHING, value, [TIME, VALUE]);
  const labels = labelsIn(input);
  if (name.startsWith('sort')) return { ...input, layout: [TIME, VALUE, ...labels] };
  if (name.startsWith('absent')) return { ...input, layout: [TIME, VALUE, ...absentLabels(call.args[0]!).keys()] };
  if (name === 'label_join' || name === 'label_replace') {
    const set = name === 'label_join' || canSetLabel(call, labels) ? [textOf(call.args[1]!)] : [];
    return { ...input, layout: [TIME, VALUE, ...new Set([...set, ...labels])] };
  }
  if (name.startsWith('histogram_')) {
    const layout = input.layout.filter((column) => column !== BUCKET_LABEL && column !== METRIC_NAME);
    return {
      ...input,
      layout: [...new Set([...layout, ...(name === 'histogram_quantiles' ? [textOf(call.args[1]!)] : [])])],
    };
  }
  const keepsName = name === 'first_over_time' || name === 'last_over_time';
  return computed(input, value, [TIME, VALUE, ...(keepsName ? labels : derivedLabels(input))]);
}

/** False where the text of a `label_replace` shows that it never gives its label a value. */
function canSetLabel({ args }: Call, labels: readonly string[]): boolean {
  const [template, source, pattern] = args.slice(2).map(textOf) as [string, string, string];
  const replace = replacer(pattern, template);
  const input = unwrap(args[0]!);
  const fixed = input.kind === 'selector' ? input.matchers.filter(({ operator }) => operator === '=') : [];
  const isAbsent = source !== METRIC_NAME && !labels.includes(source);
  const constant = isAbsent ? '' : fixed.find(({ name }) => name === source)?.value;
  return constant === undefined ? template !== '' : !!replace(constant);
}

function infoShape({ args }: Call, input: Shape, info: Shape): Shape {
  const wanted = infoSelector(args)
    .matchers.filter(isTagMatcher)
    .map(({ name }) => name);
  const added = derivedLabels(info).filter((name) => wanted.length === 0 || wanted.includes(name));
  return { ...input, layout: [...new Set([...input.layout, ...added])] };
}
