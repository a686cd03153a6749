import { Violation } from '../world/scheduler.ts';
import type { Counts, History } from './history.ts';
import type { ModelTable, Row } from './table.ts';

/** A row of a result, as text, with the table and host that tell its lane. */
export interface Line {
  readonly table: ModelTable;
  readonly host: string;
  readonly text: string;
}

export interface Answer {
  readonly title: string;
  readonly tables: readonly ModelTable[];
  readonly floor: Counts;
  /** A local query leaves unflushed what cannot change its answer, which then shows nothing of the manifests. */
  readonly maySkipFlush?: boolean;
  readonly lines: readonly Line[];
  /** The lines that these rows of a table should give. */
  linesOf(table: ModelTable, rows: readonly Row[]): string[];
}

/** The answer's share of each lane must be what some one count of that lane's entries gives. */
export function checkAnswer(history: History, { title, tables, floor, lines, linesOf, maySkipFlush }: Answer): void {
  const stranger = lines.find(({ table, host }) => history.laneOf(table, host) === undefined);
  if (stranger) throw new Violation(`${title} gave a row that was never written: ${stranger.text}`);
  for (const lane of new Set(tables.flatMap(({ lanes }) => lanes))) {
    const actual = lines.filter(({ table, host }) => history.laneOf(table, host) === lane).map(({ text }) => text);
    const missOf = (least: number, unanswered = true) => {
      let closest: { count: number; missing: string[]; extra: string[] } | undefined;
      for (const { count, rows } of history.states(lane, tables, least, undefined, unanswered)) {
        const expected = tables.flatMap((table, index) => linesOf(table, rows[index]!));
        const miss = { count, missing: without(expected, actual), extra: without(actual, expected) };
        if (!closest || sizeOf(miss) < sizeOf(closest)) closest = miss;
        if (sizeOf(miss) === 0) break;
      }
      return closest!;
    };
    const miss = missOf(floor[lane]!);
    if (sizeOf(miss) === 0) {
      // Where an entry is in doubt, a smaller count may give the same answer.
      if (!maySkipFlush && !history.lanes[lane]!.some(({ doubt }) => doubt)) history.noteSeen(lane, miss.count);
      continue;
    }
    const stale = missOf(0);
    // Nor does it flush for a write that is still under way, although a later one has been acknowledged.
    if (maySkipFlush && sizeOf(stale) === 0 && sizeOf(missOf(floor[lane]!, false)) === 0) continue;
    throw new Violation(
      sizeOf(stale) === 0
        ? `Rule 2: ${title} saw ${stale.count} writes of lane ${lane}, and had to see ${floor[lane]}`
        : `Rules 1 to 4: ${title} matches no point of lane ${lane}. Nearest is the point after ${miss.count} writes, of which it lacks [${miss.missing.join('; ')}] and to which it adds [${miss.extra.join('; ')}]`,
    );
  }
}

const sizeOf = ({ missing, extra }: { missing: string[]; extra: string[] }) => missing.length + extra.length;

/** Each of `others` takes away one equal line. */
export function without(lines: readonly string[], others: readonly string[]): string[] {
  const counts = new Map<string, number>();
  for (const line of others) counts.set(line, (counts.get(line) ?? 0) + 1);
  return lines.filter((line) => {
    const left = counts.get(line) ?? 0;
    counts.set(line, left - 1);
    return left <= 0;
  });
}
