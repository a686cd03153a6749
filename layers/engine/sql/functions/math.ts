import { types } from '../../values/data-type.ts';
import { arithmetic } from '../operators/arithmetic.ts';
import { cast } from '../operators/cast.ts';
import { call, constant } from '../plan/expression.ts';
import { raise, raw, type Sql, sql, value } from '../plan/sql.ts';
import { derived, type Entry, type FunctionTable, sameAsFirst, scalar } from './entry.ts';
import { boolean, float64, int64, numeric, type Parameter } from './parameters.ts';

const NAN = value(types.float64, Number.NaN);
const INFINITY = value(types.float64, Number.POSITIVE_INFINITY);
/** The largest number whose factorial is an Int64. */
const MAX_FACTORIAL = 20;

/** A Float32 stays one, and any other number becomes a Float64. */
export const float: Parameter<number> = {
  description: 'a number',
  accept: (argument) => (argument.type.kind === 'float32' ? argument.type : float64.accept(argument)),
};
const alikeNumber = { ...numeric, shared: true } as const;

/** Computed in 64 bits, and narrowed again for a Float32. */
function ofFloat(name: string, body: (x: Sql) => Sql): Entry {
  return derived([float], (x, { zone }) =>
    cast(
      call(name, types.float64, [cast(x, types.float64, zone)], ([wide]) => sql`(${body(wide)})`),
      x.type,
      zone,
    ),
  );
}

/** DuckDB fails outside a function's domain, where IEEE 754 has an answer. */
function within(name: string, isOutside: (x: Sql) => Sql) {
  return (x: Sql) => sql`CASE WHEN ${isOutside(x)} THEN ${NAN} ELSE ${raw(name)}(${x}) END`;
}

function logarithm(name: string) {
  return (x: Sql) => sql`(CASE WHEN ${x} < 0 THEN ${NAN} WHEN ${x} = 0 THEN -${INFINITY} ELSE ${raw(name)}(${x}) END)`;
}

const ln = logarithm('ln');
const isInfinite = (x: Sql) => sql`isinf(${x})`;
const isBeyondOne = (x: Sql) => sql`abs(${x}) > 1`;
const tan = within('tan', isInfinite);
const EVERYWHERE_DEFINED = ['acosh', 'asinh', 'atan', 'cbrt', 'cosh', 'degrees', 'exp', 'radians', 'sinh', 'tanh'];

const floatBodies: Record<string, (x: Sql) => Sql> = {
  ...Object.fromEntries(EVERYWHERE_DEFINED.map((name) => [name, (x: Sql) => sql`${raw(name)}(${x})`])),
  acos: within('acos', isBeyondOne),
  asin: within('asin', isBeyondOne),
  atanh: (x) => sql`CASE WHEN ${x} = -1 THEN -${INFINITY} ELSE ${within('atanh', isBeyondOne)(x)} END`,
  cos: within('cos', isInfinite),
  sin: within('sin', isInfinite),
  tan,
  cot: (x) => sql`1 / (${tan(x)})`,
  sqrt: within('sqrt', (x) => sql`${x} < 0`),
  ln,
  log2: logarithm('log2'),
  log10: logarithm('log10'),
  signum: (x) => sql`CASE WHEN isnan(${x}) THEN ${x} ELSE sign(${x}) END`,
};

const power = scalar([float64, float64], float64, (base, exponent) => sql`pow(${base}, ${exponent})`);
const random = scalar([], float64, () => sql`random()`, { volatile: true });

/** DuckDB sorts NaN above every number, and would clamp it. */
function clamped(x: Sql, low: Sql | undefined, high: Sql | undefined): Sql {
  const limited = (operator: string, bound: Sql | undefined) =>
    bound ? sql`WHEN ${bound} IS NULL OR ${x} ${raw(operator)} ${bound} THEN ${bound}` : sql``;
  return sql`CASE WHEN ${x} IS NULL OR isnan(CAST(${x} AS DOUBLE)) THEN ${x} ${limited('<', low)} ${limited('>', high)} ELSE ${x} END`;
}

export const mathFunctions: FunctionTable = {
  ...Object.fromEntries(Object.entries(floatBodies).map(([name, body]) => [name, ofFloat(name, body)])),
  abs: scalar([numeric], sameAsFirst, (x) => sql`abs(${x})`),
  atan2: scalar([float64, float64], float64, (y, x) => sql`atan2(${y}, ${x})`),
  log: [
    ofFloat('log10', logarithm('log10')),
    scalar([float64, float64], float64, (base, x) => sql`${ln(x)} / ${ln(base)}`),
  ],
  power,
  pow: power,
  pi: derived([], () => constant(types.float64, Math.PI)),
  random,
  rand: random,
  isnan: scalar([float], boolean, (x) => sql`isnan(${x})`),
  iszero: scalar([float], boolean, (x) => sql`${x} = 0`),
  nanvl: scalar(
    [
      { ...float, shared: true },
      { ...float, shared: true },
    ],
    sameAsFirst,
    (x, fallback) => sql`CASE WHEN isnan(${x}) THEN ${fallback} ELSE ${x} END`,
  ),
  mod: derived([numeric, numeric], (dividend, divisor, { zone }) => arithmetic('%', dividend, divisor, zone)),
  gcd: scalar([int64, int64], int64, (a, b) => sql`gcd(${a}, ${b})`),
  lcm: scalar([int64, int64], int64, (a, b) => sql`lcm(${a}, ${b})`),
  factorial: scalar([int64], int64, (n) => {
    const refusal = raise(`factorial takes a number from 0 to ${MAX_FACTORIAL}`);
    return sql`CASE WHEN ${n} NOT BETWEEN 0 AND ${MAX_FACTORIAL} THEN ${refusal} ELSE factorial(CAST(${n} AS INTEGER)) END`;
  }),
  clamp: scalar([alikeNumber, alikeNumber, alikeNumber], sameAsFirst, (x, low, high) => {
    const refusal = raise('The lower bound of clamp is above its upper bound; write clamp(value, lower, upper)');
    return sql`CASE WHEN ${low} > ${high} THEN ${refusal} WHEN ${low} <= ${high} THEN ${clamped(x, low, high)} END`;
  }),
  clamp_min: scalar([alikeNumber, alikeNumber], sameAsFirst, (x, low) => clamped(x, low, undefined)),
  clamp_max: scalar([alikeNumber, alikeNumber], sameAsFirst, (x, high) => clamped(x, undefined, high)),
};
