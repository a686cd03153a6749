import { mapSamples } from '../evaluation/series.ts';
import { type FunctionDefinition, type FunctionTable, perSample, vectorFunction } from './table.ts';

/** A function of each sample and of up to two scalars. With a `fallback`, the first may be left out. */
function withScalars(
  count: 1 | 2,
  change: (value: number, first: number, second: number) => number | undefined,
  fallback?: number,
): FunctionDefinition {
  return vectorFunction(
    ['instant vector', ...Array<'scalar'>(count).fill('scalar')],
    async (scope, [vector, first = { kind: 'number', value: fallback! }, second]) => {
      const firsts = await scope.scalar(first);
      const seconds = second ? await scope.scalar(second) : firsts;
      return mapSamples(scope, await scope.vector(vector!), (value, step) =>
        change(value, firsts[step]!, seconds[step]!),
      );
    },
    fallback === undefined ? {} : { least: 1 },
  );
}

export const mathFunctions: FunctionTable = {
  abs: perSample(Math.abs),
  ceil: perSample(Math.ceil),
  floor: perSample(Math.floor),
  sgn: perSample(Math.sign),
  sqrt: perSample(Math.sqrt),
  exp: perSample(Math.exp),
  ln: perSample(Math.log),
  log2: perSample(Math.log2),
  log10: perSample(Math.log10),
  sin: perSample(Math.sin),
  cos: perSample(Math.cos),
  tan: perSample(Math.tan),
  asin: perSample(Math.asin),
  acos: perSample(Math.acos),
  atan: perSample(Math.atan),
  sinh: perSample(Math.sinh),
  cosh: perSample(Math.cosh),
  tanh: perSample(Math.tanh),
  asinh: perSample(Math.asinh),
  acosh: perSample(Math.acosh),
  atanh: perSample(Math.atanh),
  deg: perSample((radians) => (radians * 180) / Math.PI),
  rad: perSample((degrees) => (degrees * Math.PI) / 180),
  // The inverse of a unit such as 0.1 is exact where the unit is not.
  round: withScalars(1, (value, unit) => Math.floor(value * (1 / unit) + 0.5) / (1 / unit), 1),
  clamp: withScalars(2, (value, min, max) => (min > max ? undefined : Math.max(min, Math.min(max, value)))),
  clamp_min: withScalars(1, (value, min) => Math.max(min, value)),
  clamp_max: withScalars(1, (value, max) => Math.min(max, value)),
};
