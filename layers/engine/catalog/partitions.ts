import { failure } from '../errors/error.ts';
import { compareValues } from '../values/compare.ts';
import { type DataType, isFloat, typeName } from '../values/data-type.ts';
import { UTC } from '../values/time-zone.ts';
import { decodeValue } from '../values/value.ts';
import { valueText } from '../values/value-text.ts';
import { checkDistinct } from './names.ts';
import type { Column, Comparison, Partitioning, PartitionRule } from './objects.ts';

export interface PartitioningSpec {
  readonly columns: readonly string[];
  /** A rule's `column` is an index into `columns`. */
  readonly partitions: Partitioning['partitions'];
}

const MAX_PARTITIONS = 1024;
const MAX_REGIONS_CHECKED = 200_000;

/** Undefined where there are no rules, and so one partition. */
export function newPartitioning(
  columns: readonly Column[],
  partitions: PartitioningSpec['partitions'],
): Partitioning | undefined {
  checkDistinct(
    columns.map(({ name }) => name),
    'The partitioning',
  );
  for (const { name, type } of columns) {
    if (type.kind === 'json' || type.kind === 'interval') {
      throw failure('InvalidArguments', `Column "${name}" is ${typeName(type)}, which has no order to partition by`);
    }
  }
  if (partitions.length === 0) return undefined;
  if (partitions.length > MAX_PARTITIONS) {
    throw failure('InvalidArguments', `A table has at most ${MAX_PARTITIONS} partitions, not ${partitions.length}`);
  }
  const placed = partitions.map(({ text, rule }) => ({
    text,
    rule: mapRuleColumns(rule, (place) => columns[place]!.id),
  }));
  checkCoverage(columns, placed);
  return { columns: columns.map(({ id }) => id), partitions: placed };
}

export function mapRuleColumns(rule: PartitionRule, map: (column: number) => number): PartitionRule {
  if (rule.kind === 'compare') return { ...rule, column: map(rule.column) };
  return { ...rule, rules: rule.rules.map((part) => mapRuleColumns(part, map)) };
}

interface Candidate {
  readonly text: string;
  /** What is left to decide, once some columns are known. */
  readonly rule: PartitionRule | true;
}

/**
 * The bounds that the rules name cut a column into stretches in which no comparison changes its answer.
 * Trying each stretch, one column after another, shows that every row has exactly one partition.
 */
function checkCoverage(columns: readonly Column[], partitions: readonly Candidate[]): void {
  let regions = 0;
  const visit = (candidates: readonly Candidate[], where: readonly string[]): void => {
    if (++regions > MAX_REGIONS_CHECKED) {
      throw failure('InvalidArguments', 'The partition rules are too intricate to check; use fewer bounds or columns');
    }
    const open = candidates.flatMap(({ rule }) => (rule === true ? [] : comparisonsIn(rule)));
    const column = columns.find(({ id }) => open.some((comparison) => comparison.column === id));
    if (!column) {
      checkOneOwner(candidates, where.join(' and '));
      return;
    }
    const bounds = open.filter((comparison) => comparison.column === column.id).map(({ value }) => value);
    for (const { words, compareTo } of stretchesOf(column, bounds)) {
      const left = candidates.flatMap(({ text, rule }) => {
        const rest = rule === true || decide(rule, column.id, compareTo);
        return rest ? [{ text, rule: rest }] : [];
      });
      visit(left, [...where, `"${column.name}" ${words}`]);
    }
  };
  visit(partitions, []);
}

function checkOneOwner([first, second]: readonly Candidate[], where: string): void {
  if (!first) throw failure('InvalidArguments', `No partition takes the rows where ${where}; close that gap`);
  if (second) {
    throw failure('InvalidArguments', `The partitions (${first.text}) and (${second.text}) overlap where ${where}`);
  }
}

function comparisonsIn(rule: PartitionRule): Extract<PartitionRule, { kind: 'compare' }>[] {
  return rule.kind === 'compare' ? [rule] : rule.rules.flatMap(comparisonsIn);
}

interface Stretch {
  readonly words: string;
  /** Negative, zero or positive, as the stretch lies below, at or above the bound. */
  readonly compareTo: (bound: string) => number;
}

function stretchesOf({ type }: Column, bounds: readonly string[]): Stretch[] {
  const sorted = [...new Set(bounds)].sort((a, b) => compareValues(decodeValue(type, a), decodeValue(type, b)));
  const places = new Map(sorted.map((bound, index) => [bound, index]));
  const at = (place: number, words: string): Stretch => ({ words, compareTo: (bound) => place - places.get(bound)! });
  const shown = (bound: string) => {
    const text = valueText(type, decodeValue(type, bound), UTC);
    return type.kind === 'string' ? `'${text}'` : text;
  };
  // Something always lies below the first bound: null does.
  const stretches = [at(-0.5, `is below ${shown(sorted[0]!)}`)];
  sorted.forEach((bound, place) => {
    const next = sorted[place + 1];
    stretches.push(at(place, `is ${shown(bound)}`));
    if (!hasValueBetween(type, bound, next)) return;
    const words = next === undefined ? `is above ${shown(bound)}` : `is between ${shown(bound)} and ${shown(next)}`;
    stretches.push(at(place + 0.5, words));
  });
  return stretches;
}

function hasValueBetween(type: DataType, low: string, high: string | undefined): boolean {
  if (type.kind === 'boolean') return low === 'false' && high === undefined;
  if (high === undefined || isFloat(type) || type.kind === 'string' || type.kind === 'binary') return true;
  return BigInt(high) - BigInt(low) > 1n;
}

/** Whether a comparison holds, given how its left side orders against its right. */
export const comparisons: Record<Comparison, (order: number) => boolean> = {
  '=': (order) => order === 0,
  '<>': (order) => order !== 0,
  '<': (order) => order < 0,
  '<=': (order) => order <= 0,
  '>': (order) => order > 0,
  '>=': (order) => order >= 0,
};

function decide(rule: PartitionRule, column: number, compareTo: Stretch['compareTo']): PartitionRule | boolean {
  if (rule.kind === 'compare') return rule.column === column ? comparisons[rule.operator](compareTo(rule.value)) : rule;
  const decisive = rule.kind === 'or';
  const rules: PartitionRule[] = [];
  for (const part of rule.rules) {
    const rest = decide(part, column, compareTo);
    if (rest === decisive) return decisive;
    if (typeof rest !== 'boolean') rules.push(rest);
  }
  return rules.length === 0 ? !decisive : { kind: rule.kind, rules };
}
