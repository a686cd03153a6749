import type { Binary } from '../syntax/ast.ts';

export const arithmetic = new Map<string, (left: number, right: number) => number>([
  ['+', (left, right) => left + right],
  ['-', (left, right) => left - right],
  ['*', (left, right) => left * right],
  ['/', (left, right) => left / right],
  ['%', (left, right) => left % right],
  // JavaScript departs from IEEE 754 in these two cases, and gives NaN.
  ['^', (left, right) => (left === 1 || (left === -1 && Math.abs(right) === Infinity) ? 1 : left ** right)],
  ['atan2', Math.atan2],
]);

export const comparisons = new Map<string, (left: number, right: number) => boolean>([
  ['==', (left, right) => left === right],
  ['!=', (left, right) => left !== right],
  ['<', (left, right) => left < right],
  ['<=', (left, right) => left <= right],
  ['>', (left, right) => left > right],
  ['>=', (left, right) => left >= right],
]);

export function isSetOperator(operator: string): boolean {
  return operator === 'and' || operator === 'or' || operator === 'unless';
}

/** Whether the operation only chooses among samples, and leaves their values and names as they are. */
export function isFilter({ operator, bool }: Binary): boolean {
  return comparisons.has(operator) && !bool;
}

/** The result for two values, or undefined for none. A filter lets through the value of the side `kept`. */
export function operationOf(
  { operator, bool }: Binary,
  kept: 'left' | 'right' = 'left',
): (left: number, right: number) => number | undefined {
  const holds = comparisons.get(operator);
  // What remains are `</` and `>/`, which trim native histograms and give nothing for floats.
  if (!holds) return arithmetic.get(operator) ?? (() => undefined);
  if (bool) return (left, right) => Number(holds(left, right));
  return (left, right) => (holds(left, right) ? (kept === 'left' ? left : right) : undefined);
}
