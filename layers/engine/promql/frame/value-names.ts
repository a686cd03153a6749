import { sampleText } from '../number-text.ts';
import { type Aggregation, type Binary, type Call, type Expression, unwrap } from '../syntax/ast.ts';
import type { Shape } from './shape.ts';

/** GreptimeDB names a value column after the SQL that computes it, and clients and flows go by those names. */

const SQL_NAMES = new Map(
  Object.entries({
    rad: 'radians',
    deg: 'degrees',
    sgn: 'signum',
    round: 'prom_round',
    stddev: 'stddev_pop',
    stdvar: 'var_pop',
    count_values: 'count',
    '==': '=',
  }),
);

const sqlName = (name: string) => SQL_NAMES.get(name) ?? name;

export function numberName(value: number): string {
  return `Float64(${sampleText(value).replace('+Inf', 'inf').replace('Inf', 'inf')})`;
}

export function isLiteral(expression: Expression): boolean {
  const node = unwrap(expression);
  if (node.kind === 'binary') return isLiteral(node.left) && isLiteral(node.right);
  return node.kind === 'unary' ? isLiteral(node.inner) : node.kind === 'number';
}

export function binaryName(binary: Binary, left: Shape, right: Shape): string {
  const joined = !isLiteral(binary.left) && !isLiteral(binary.right);
  const qualifiers = left.table === right.table ? ['lhs', 'rhs'] : [left.table, right.table];
  const [a, b] = [left, right].map(({ value }, side) => (joined ? `${qualifiers[side]}.${value}` : value));
  if (binary.operator === 'atan2' || binary.operator === '^')
    return `${binary.operator === '^' ? 'power' : 'atan2'}(${a},${b})`;
  return `${a} ${sqlName(binary.operator)} ${b}`;
}

export function aggregationName({ name }: Aggregation, args: readonly Shape[]): string {
  const { value, table, isStored } = args.at(-1)!;
  const parameters = name === 'quantile' ? [args[0]!.value] : [];
  return `${sqlName(name)}(${[...parameters, isStored ? `${table}.${value}` : value].join(',')})`;
}

/** `input` is the shape of the call's vector, and `scalars` are those of its other arguments. */
export function callName({ name, args }: Call, input: Shape | undefined, scalars: readonly Shape[]): string {
  if (name === 'time') return 'time / Float64(1000)';
  if (name === 'vector') return 'greptime_value';
  if (name === 'timestamp') return 'value';
  const names = [...(input ? [input] : []), ...scalars].map(({ value }) => value);
  if (name === 'round' && scalars.length === 0) names.push(numberName(0));
  const range = args.map(unwrap).flatMap((arg) => ('range' in arg && arg.range ? [arg.range] : []))[0];
  if (!range) return `${sqlName(name)}(${names.join(',')})`;
  if (['rate', 'increase', 'delta'].includes(name) && range.kind === 'number') {
    names.push(input!.time, `Int64(${Math.round(range.value * 1000)})`);
  }
  return `prom_${name}(${input!.time}_range,${names.join(',')})`;
}
