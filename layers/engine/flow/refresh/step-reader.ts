import type { Table } from '../../catalog/objects.ts';
import { timeUnitOf } from '../../catalog/table.ts';
import { IS_ADDITION, type ScanRequest } from '../../storage/contracts.ts';
import { intersect, storableTimes, type TimeRange } from '../../values/time-range.ts';
import type { ChangedRows } from '../memory/shared-changes.ts';
import type { Following } from '../program.ts';
import { type Changed, countChanges, hasOwnChanges, type Span, straddles, summarizeChanges } from './changes.ts';
import type { Horizons } from './horizons.ts';
import { selectRows, within } from './select.ts';
import type { StepParts } from './step-parts.ts';
import type { StepReads } from './strategy.ts';

/** All the queries of one step. Each waits for its turn. */
export class StepReader {
  /** Of the sources, so far. */
  rowsRead = 0;
  readonly #flow: Following;
  readonly #parts: StepParts;
  readonly #span: Span;
  readonly #isSmall: boolean;
  readonly #hasBacklog: boolean;

  constructor(flow: Following, parts: StepParts, span: Span, hasBacklog: boolean) {
    this.#flow = flow;
    this.#parts = parts;
    this.#span = span;
    this.#isSmall = countChanges(parts.snapshot, flow.shape.drivers, span) <= parts.limits.smallRows;
    this.#hasBacklog = hasBacklog;
  }

  /** The changed rows themselves; undefined unless they can be folded in memory. */
  async loadChanges(): Promise<ChangedRows | undefined> {
    const { shape, strategy } = this.#flow;
    const { snapshot, sharedChanges } = this.#parts;
    if (!strategy.inMemory || !this.#isSmall) return undefined;
    return sharedChanges.read(snapshot, {
      table: shape.drivers[0]!,
      columns: strategy.inMemory.columns,
      ...this.#span,
    });
  }

  async summarizeChanges({ open, whole }: Horizons, loaded: ChangedRows | undefined): Promise<Changed[]> {
    const { drivers, windows } = this.#flow.shape;
    const folds = this.#flow.strategy.fold !== undefined;
    const cuts = [open, whole];
    const changes: Changed[] = [];
    if (loaded?.onlyAdditions && !straddles(loaded.time, cuts)) {
      changes.push({ time: loaded.time, rows: loaded.times.length, added: true });
    } else {
      for (const table of drivers) {
        const summarize = () => summarizeChanges(this.#parts, table, this.#span, { windows, cuts, folds });
        changes.push(...(await this.#inTurn(summarize)));
      }
    }
    for (const { rows } of changes) this.rowsRead += rows;
    return changes;
  }

  async haveOthersChanged(): Promise<boolean> {
    for (const table of this.#flow.shape.others) {
      if (await this.#inTurn(() => hasOwnChanges(this.#parts, table, this.#span))) return true;
    }
    return false;
  }

  /** For a fold. */
  additionsIn(ranges: readonly TimeRange[]): StepReads {
    return this.#reads(ranges, async (request) => {
      const { sql } = await this.#parts.snapshot.changes({ ...request, ...this.#span });
      return `SELECT * FROM (${sql}) WHERE ${IS_ADDITION}`;
    });
  }

  /** For a recompute. */
  allRowsIn(ranges: readonly TimeRange[]): StepReads {
    return this.#reads(ranges, (request) => this.#scan(request));
  }

  async #scan(request: ScanRequest): Promise<string> {
    const { sql, statistics } = await this.#parts.snapshot.scan(request);
    if (request.table !== this.#flow.state) this.rowsRead += statistics.rowsRead;
    return sql;
  }

  #reads(ranges: readonly TimeRange[], readDriver: (request: ScanRequest) => Promise<string>): StepReads {
    const { shape, state } = this.#flow;
    const { executor, now } = this.#parts;
    const labels = ranges.map((range) => intersect(shape.windows.labelsOf(range), storableTimes(timeUnitOf(state))));
    const isDriver = (table: Table) => shape.drivers.includes(table);
    const scan = async (whole: ScanRequest) => {
      if (whole.table !== state && !isDriver(whole.table)) return this.#scan(whole);
      const { request, condition } = within(whole, whole.table === state ? labels : ranges);
      return `SELECT * FROM (${await (whole.table === state ? this.#scan(request) : readDriver(request))}) WHERE ${condition}`;
    };
    return {
      state,
      now,
      select: (plan, expressions) => this.#inTurn(() => selectRows(executor, plan, expressions, scan)),
    };
  }

  #inTurn<T>(query: () => Promise<T>): Promise<T> {
    return this.#parts.turns.take(this.#isSmall && !this.#hasBacklog ? 'routine' : 'backlog', query);
  }
}
