import { byStep } from '../evaluation/by-step.ts';
import { type Scope, timeAt } from '../evaluation/scope.ts';
import { scalarOf } from '../evaluation/series.ts';
import { NO_LABELS } from '../labels.ts';
import { type FunctionDefinition, type FunctionTable, vectorFunction } from './table.ts';

function nullary(valueAt: (scope: Scope, step: number) => number): FunctionDefinition {
  return {
    parameters: [],
    returns: 'scalar',
    evaluate: async (scope) => scalarOf(scope, (step) => valueAt(scope, step)),
  };
}

function ofTwo(combine: (a: number, b: number) => number): FunctionDefinition {
  return {
    parameters: ['scalar', 'scalar'],
    returns: 'scalar',
    async evaluate(scope, [first, second]) {
      const [a, b] = [await scope.scalar(first!), await scope.scalar(second!)];
      return scalarOf(scope, (step) => combine(a[step]!, b[step]!));
    },
  };
}

export const scalarFunctions: FunctionTable = {
  pi: nullary(() => Math.PI),
  time: nullary(({ grid }, step) => timeAt(grid, step) / 1000),
  start: nullary(({ query }) => query.start / 1000),
  end: nullary(({ query }) => query.end / 1000),
  step: nullary(({ query }) => query.step / 1000),
  range: nullary(({ query }) => (query.end - query.start) / 1000),
  min_of: ofTwo(Math.min),
  max_of: ofTwo(Math.max),
  scalar: {
    parameters: ['instant vector'],
    returns: 'scalar',
    async evaluate(scope, [vector]) {
      const result = scalarOf(scope, () => Number.NaN);
      await byStep(scope, await scope.vector(vector!), ({ step, values, from, to }) => {
        if (to - from === 1) result[step] = values[from]!;
      });
      return result;
    },
  },
  vector: vectorFunction(['scalar'], async (scope, [scalar]) => {
    const values = await scope.scalar(scalar!);
    return [
      { labels: NO_LABELS, dropName: false, steps: new Int32Array(values.length).map((_, step) => step), values },
    ];
  }),
};
