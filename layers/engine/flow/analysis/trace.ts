import type { Table } from '../../catalog/objects.ts';
import { columnById } from '../../catalog/table.ts';
import { type Column, type Expression, newColumn } from '../../sql/plan/expression.ts';
import type { Extend, Grouped, Join, Output, Plan, ScanPlan } from '../../sql/plan/plan.ts';
import { sameType } from '../../values/data-type.ts';
import { type Rising, risingOf } from './windows.ts';

/**
 * A plan that works window by window: given only the rows of some windows from its drivers, and all rows
 * of its other tables, it gives exactly its rows of those windows.
 */
export interface Traced {
  /** The plan with `window` among its columns. */
  readonly plan: Plan;
  readonly window: Column;
  /** Copies of the tables, so that a driver's scan is told from another scan of the same table by identity. */
  readonly drivers: readonly Table[];
  /** The columns that rise with the drivers' time and are constant within a window, `window` among them. */
  readonly rising: ReadonlyMap<number, Rising>;
}

const ownTime: Rising = (time) => time;

/** Follows a time index from a scan up to the top of `plan`. Undefined if some step mixes rows of all times. */
export function traceWindow(plan: Plan): Traced | undefined {
  if (plan.kind === 'scan') return traceScan(plan);
  if (plan.kind === 'join') return traceJoin(plan);
  const input = 'input' in plan ? traceWindow(plan.input) : undefined;
  if (!input) return undefined;
  switch (plan.kind) {
    case 'filter':
    case 'unnest':
      return { ...input, plan: { ...plan, input: input.plan } };
    case 'project': {
      const window = newColumn(input.window.type);
      const outputs = [...plan.outputs, { column: window, source: input.window }];
      return { ...input, plan: { ...plan, input: input.plan, outputs }, window, rising: risingOutputs(outputs, input) };
    }
    case 'group':
      return traceGroup(plan, input);
    case 'window':
      return traceWindowFunctions(plan, input);
    case 'order': {
      if (plan.limit !== undefined || plan.offset !== undefined) return undefined;
      const kept = plan.distinctOn ? narrowedTo(plan.distinctOn, input) : input;
      return (
        kept && { ...kept, plan: { ...plan, input: input.plan, columns: [...new Set([...plan.columns, kept.window])] } }
      );
    }
    default:
      return undefined;
  }
}

function traceScan(scan: ScanPlan): Traced {
  const table = { ...scan.table };
  const source = columnById(table, table.timeIndex);
  const time = scan.outputs.find((output) => output.source.id === source.id) ?? {
    source,
    column: newColumn(source.type),
  };
  const plan = { ...scan, table, outputs: [...new Set([...scan.outputs, time])] };
  return { plan, window: time.column, drivers: [table], rising: new Map([[time.column.id, ownTime]]) };
}

function risingOutputs(outputs: readonly Output[], input: Traced): Map<number, Rising> {
  return new Map(
    outputs.flatMap(({ column, source }) => {
      const rising = risingOf(source, input.rising);
      return rising ? [[column.id, rising] as const] : [];
    }),
  );
}

function traceGroup(group: Grouped, input: Traced): Traced | undefined {
  const always = group.keys.filter(({ column }) => group.sets?.every((set) => set.includes(column)) ?? true);
  const keyed = narrowedTo(
    always.map(({ column }) => column),
    { ...input, rising: risingOutputs(always, input) },
  );
  return keyed && { ...keyed, plan: { ...group, input: input.plan } };
}

function traceWindowFunctions(plan: Extend, input: Traced): Traced | undefined {
  const partitions = plan.outputs.map(({ source }) => (source.kind === 'aggregate' && source.over?.partitionBy) || []);
  const isShared = (key: Expression) => partitions.every((keys) => keys.some((other) => isSame(key, other)));
  const kept = partitions.length > 0 ? narrowedTo(partitions[0]!.filter(isShared), input) : input;
  return kept && { ...kept, plan: { ...plan, input: input.plan } };
}

/**
 * After a step that relates the rows with equal `keys`, the window is one of those keys. Another that
 * rises, such as the day beside the hour, need not be constant within it, so only equal ones stay.
 */
function narrowedTo(keys: readonly Expression[], input: Traced): Traced | undefined {
  const window = keys.find((key): key is Column => key.kind === 'column' && input.rising.has(key.id));
  return window && { ...input, window, rising: new Map([[window.id, input.rising.get(window.id)!]]) };
}

function traceJoin(join: Join): Traced | undefined {
  // The side whose unmatched rows are padded with nulls cannot be read in part.
  const left = ['right', 'full'].includes(join.type) ? undefined : traceWindow(join.left);
  const right = ['inner', 'right'].includes(join.type) || left ? traceWindow(join.right) : undefined;
  if (left && right && joinsOnTime(join, left, right)) {
    return {
      ...left,
      plan: { ...join, left: left.plan, right: right.plan },
      drivers: [...left.drivers, ...right.drivers],
    };
  }
  if (left) return { ...left, plan: { ...join, left: left.plan } };
  return right && { ...right, plan: { ...join, right: right.plan } };
}

/** Whether only rows with the same time are joined, so that both sides can be read window by window. */
function joinsOnTime({ condition }: Join, left: Traced, right: Traced): boolean {
  const isTimeOf = (side: Traced, value: Expression | undefined) =>
    value?.kind === 'column' && side.rising.get(value.id) === ownTime && side.rising.get(side.window.id) === ownTime;
  const demands = (part: Expression | undefined): boolean => {
    if (part?.kind !== 'call') return false;
    if (part.name === 'and') return part.args.some(demands);
    const [a, b] = part.args;
    return (
      part.name === '=' && ((isTimeOf(left, a) && isTimeOf(right, b)) || (isTimeOf(left, b) && isTimeOf(right, a)))
    );
  };
  return sameType(left.window.type, right.window.type) && demands(condition);
}

function isSame(a: Expression, b: Expression): boolean {
  return a.kind === 'column' && b.kind === 'column' && a.id === b.id;
}
