import { failure } from '../../errors/error.ts';
import { compareValues } from '../../values/compare.ts';
import { isArray, isObject, type Json } from '../../values/json.ts';
import { sortedKeys } from './document.ts';
import type { Comparator, Operand, Path, Position, Step, Test } from './path-syntax.ts';

/** Repeated positions multiply the matches at each step, and nested filters the work, on the main thread. */
const MAX_VISITS = 1_000_000;

const isNumber = (json: Json) => typeof json === 'number' || typeof json === 'bigint';

/** NaN for values that have no order between them. */
function order(a: Json, b: Json): number {
  if (isNumber(a) && isNumber(b)) return a < b ? -1 : a > b ? 1 : 0;
  if (typeof a === 'string' && typeof b === 'string') return compareValues(a, b);
  if (typeof a === 'boolean' && typeof b === 'boolean') return Number(a) - Number(b);
  return a === null && b === null ? 0 : Number.NaN;
}

const comparators: Record<Comparator, (a: Json, b: Json) => boolean> = {
  '==': (a, b) => order(a, b) === 0,
  '!=': (a, b) => order(a, b) !== 0,
  '<>': (a, b) => order(a, b) !== 0,
  '<': (a, b) => order(a, b) < 0,
  '<=': (a, b) => order(a, b) <= 0,
  '>': (a, b) => order(a, b) > 0,
  '>=': (a, b) => order(a, b) >= 0,
  'starts with': (a, b) => typeof a === 'string' && typeof b === 'string' && a.startsWith(b),
};

/** The values that a path leads to, or the one truth value of a test. */
export function select(root: Json, query: Path | Test): readonly Json[] {
  let visits = 0;

  function counted(values: readonly Json[]): readonly Json[] {
    visits += 1 + values.length;
    if (visits <= MAX_VISITS) return values;
    throw failure('EngineExecuteQuery', `A JSON path visits more than ${MAX_VISITS} values of one document; narrow it`);
  }

  function valuesOf(operand: Operand, current: Json): readonly Json[] {
    if (operand.kind === 'literal') return [operand.value];
    let values: readonly Json[] = [operand.relative ? current : root];
    for (const step of operand.steps) values = values.flatMap((value) => counted(follow(step, value)));
    return values;
  }

  function follow(step: Step, value: Json): readonly Json[] {
    switch (step.kind) {
      case 'member':
        return isObject(value) && value.has(step.name) ? [value.get(step.name)!] : [];
      case 'members':
        return isObject(value) ? sortedKeys(value).map((key) => value.get(key)!) : [];
      case 'items':
        return isArray(value) ? value : [value];
      case 'ranges': {
        if (!isArray(value)) return [];
        const at = ({ fromLast, offset }: Position) => (fromLast ? value.length - 1 : 0) + offset;
        return step.ranges.flatMap(([first, last]) =>
          counted(value.slice(Math.max(at(first), 0), Math.max(at(last) + 1, 0))),
        );
      }
      case 'filter':
        return holds(step.test, value) ? [value] : [];
    }
  }

  function holds(test: Test, current: Json): boolean {
    switch (test.kind) {
      case 'all':
        return test.tests.every((each) => holds(each, current));
      case 'any':
        return test.tests.some((each) => holds(each, current));
      case 'exists':
        return valuesOf(test.path, current).length > 0;
      case 'compare': {
        const right = valuesOf(test.right, current);
        return valuesOf(test.left, current).some((a) => counted(right).some((b) => comparators[test.operator](a, b)));
      }
    }
  }

  return query.kind === 'path' ? valuesOf(query, root) : [holds(query, root)];
}
