import type { DataFile } from '../../storage/manifest/data-file.ts';
import type { FlowProgress } from '../../storage/manifest/progress.ts';
import {
  contains,
  coverRanges,
  hull,
  intersect,
  joinRanges,
  overlaps,
  type TimeRange,
} from '../../values/time-range.ts';
import { readDifferently } from '../analysis/reads.ts';
import type { ChangedRows } from '../memory/shared-changes.ts';
import type { Following } from '../program.ts';
import { loadRanges, MAX_DIRTY_RANGES, RANGES_PER_STEP, storeRanges, subtract, takeNewest } from './backlog.ts';
import { type Changed, filesOf, headsOf, type Span, stepEnd, wasTruncated } from './changes.ts';
import { type Horizons, horizonsOf, sourceCutoff } from './horizons.ts';
import { rowsWhere } from './rows.ts';
import { statelessRule } from './stateless.ts';
import type { StepParts, StepResult } from './step-parts.ts';
import { StepReader } from './step-reader.ts';
import type { Folded, Stateless, StepReads, Update } from './strategy.ts';
import { updateWrites, withLosses } from './writes.ts';

/**
 * One refresh of a flow that follows its sources. Before and after it, each window is either dirty or
 * reflects exactly the rows up to the checkpoint, which is why no row is ever folded twice.
 */
export class Step {
  readonly #flow: Following;
  readonly #parts: StepParts;
  readonly #base: FlowProgress;
  readonly #span: Span;
  readonly #atHeads: boolean;
  readonly #reader: StepReader;
  readonly #totals: { -readonly [Name in keyof FlowProgress['totals']]: number };
  readonly #updates: Update[] = [];
  #dirty: TimeRange[];
  #oldestRow: bigint | undefined;
  #passedTo: bigint | undefined;

  constructor(flow: Following, parts: StepParts, base: FlowProgress) {
    const { snapshot, limits } = parts;
    const { drivers, others } = flow.shape;
    const heads = headsOf([...drivers, ...others], (lane) => snapshot.manifestOf(lane));
    // Only a fold reads the changes' rows whole. A row of its own in the result costs more than one in a group.
    const maxRows = flow.shape.method.kind === 'rowwise' ? limits.recomputeRows : limits.foldRows;
    const span = { after: base.checkpoint, through: heads };
    const through = flow.strategy.fold ? stepEnd(snapshot, drivers, span, maxRows) : heads;
    this.#flow = flow;
    this.#parts = parts;
    this.#base = base;
    this.#span = { ...span, through };
    this.#atHeads = Object.entries(heads).every(([lane, head]) => through[Number(lane)] === head);
    this.#reader = new StepReader(flow, parts, this.#span, base.dirty.length > 0);
    this.#totals = { ...base.totals };
    this.#dirty = loadRanges(base.dirty);
    this.#oldestRow = base.oldestRow === undefined ? undefined : BigInt(base.oldestRow);
    this.#passedTo = base.passedTo === undefined ? undefined : BigInt(base.passedTo);
  }

  async run(): Promise<StepResult> {
    const { shape, sink, state, strategy, openForMs } = this.#flow;
    const { snapshot, now } = this.#parts;
    const cutoff = sourceCutoff(snapshot.catalog, shape, now);
    const horizonsNow = () =>
      horizonsOf(shape, cutoff, openForMs === undefined ? undefined : now - openForMs, this.#oldestRow);
    const loaded = await this.#reader.loadChanges();
    const changes = await this.#reader.summarizeChanges(horizonsNow(), loaded);
    if (!shape.windowed) for (const { time } of changes) this.#noteRowAt(time.min);
    const horizons = horizonsNow();
    const additions = this.#sort(changes, horizons, await this.#reader.haveOthersChanged());
    if (strategy.fold && additions.length > 0) await this.#fold(additions, horizons, loaded);
    // A recompute reads every row there is, so it has to wait until the checkpoint covers them all.
    const recomputed = this.#atHeads ? await this.#recompute(cutoff) : [];

    const written = updateWrites(sink, state, this.#updates, now);
    this.#totals.rowsRead += this.#reader.rowsRead;
    const totals = withLosses(this.#totals, written);
    const reached = {
      checkpoint: this.#span.through,
      reads: this.#flow.reads,
      dirty: storeRanges(this.#dirty),
      passedTo: this.#dirty.length > 0 ? this.#passedTo?.toString() : undefined,
      oldestRow: this.#oldestRow?.toString(),
    };
    return { writes: written.writes, recomputed, progress: { ...this.#base, ...reached, totals } };
  }

  /** Marks dirty what has to be recomputed and can be, and returns the windows that only gained rows. */
  #sort(changes: readonly Changed[], { open, whole }: Horizons, othersChanged: boolean): TimeRange[] {
    const { shape, strategy, reads } = this.#flow;
    const { snapshot } = this.#parts;
    const { windows, drivers } = shape;
    const [added, changed]: [TimeRange[], TimeRange[]] = [[], []];
    for (const change of changes) {
      const folds = change.added && strategy.fold !== undefined;
      if (change.time.max < (folds ? open : whole)) this.#totals.changesSkipped += change.rows;
      else (folds ? added : changed).push(change.time);
    }
    const everything = othersChanged || drivers.some((table) => wasTruncated(snapshot, table, this.#span));
    const outdated = readDifferently(this.#base.reads, reads) ? this.#timesWithState() : [];
    const dirty = joinRanges(
      [...this.#dirty, ...outdated, ...(everything ? [windows.all] : windows.align(changed))],
      1n,
    );
    this.#dirty = subtract(dirty, [{ min: windows.all.min - 1n, max: whole - 1n }]);
    return subtract(windows.align(coverRanges(added, RANGES_PER_STEP)), this.#dirty);
  }

  async #fold(additions: readonly TimeRange[], { whole }: Horizons, loaded: ChangedRows | undefined): Promise<void> {
    const {
      shape: { windows },
      strategy,
    } = this.#flow;
    const stateless = statelessRule(this.#flow, this.#parts.snapshot, this.#base, whole);
    const reads = this.#reader.additionsIn(additions);
    let folded = loaded && (await this.#foldInMemory(reads, additions, loaded, stateless));
    if (!folded) {
      this.#parts.warm.windows.clear();
      folded = await strategy.fold!(reads, stateless);
    }
    this.#updates.push(folded);
    this.#totals.incrementalSteps++;
    this.#totals.changesSkipped += folded.skipped;
    const unknown = coverRanges(folded.recompute, MAX_DIRTY_RANGES).map((labels) => windows.timesOf(labels));
    this.#dirty = joinRanges([...this.#dirty, ...unknown], 1n);
  }

  #foldInMemory(
    reads: StepReads,
    ranges: readonly TimeRange[],
    { values, times, added, time }: ChangedRows,
    stateless: (label: bigint) => Stateless,
  ): Promise<Folded | undefined> {
    const { snapshot, warm } = this.#parts;
    const isInRanges = (time: bigint) => ranges.some(({ min, max }) => min <= time && time <= max);
    const areAllIn = ranges.some((range) => contains(range, time));
    const rows = rowsWhere(times.length, (row) => added[row]! && (areAllIn || isInRanges(times[row]!)));
    const files = filesOf(snapshot, reads.state);
    const mayHaveState = (label: bigint) => files.some((file) => overlaps(file.time, { min: label, max: label }));
    return this.#flow.strategy.inMemory!.fold({ ...reads, values, rows, time, warm, mayHaveState }, stateless);
  }

  async #recompute(cutoff: bigint): Promise<TimeRange[]> {
    const { shape, strategy } = this.#flow;
    const { snapshot } = this.#parts;
    const { windows, windowed, drivers } = shape;
    if (this.#dirty.length === 0) return [];
    const files = drivers.flatMap((table) => filesOf(snapshot, table));
    const extents = [...files.map((file) => file.time), ...this.#timesWithState()];
    if (windowed) {
      // Windows with neither rows nor state have nothing to give and nothing to take back.
      const [extent] = extents.length > 0 ? windows.align([hull(extents)]) : [];
      this.#dirty = this.#dirty.flatMap((range) =>
        extent && overlaps(range, extent) ? [intersect(range, extent)] : [],
      );
    }
    const ranges = this.#takeDirty(files);
    if (ranges.length === 0) return [];
    this.#parts.warm.windows.clear();
    this.#updates.push(await strategy.recompute(this.#reader.allRowsIn(ranges)));
    this.#totals.recomputeSteps++;
    this.#dirty = subtract(this.#dirty, ranges);
    if (!windowed) {
      this.#oldestRow = undefined;
      for (const { time } of files) if (time.max >= cutoff) this.#noteRowAt(time.min < cutoff ? cutoff : time.min);
    }
    return ranges;
  }

  /** Every other step goes on with the pass, or writes that keep the newest windows dirty would starve the rest. */
  #takeDirty(files: readonly DataFile[]): TimeRange[] {
    const { windows } = this.#flow.shape;
    const ahead = subtract(this.#dirty, [{ min: this.#passedTo ?? windows.all.min, max: windows.all.max }]);
    const resumes = ahead.length > 0 && this.#totals.recomputeSteps % 2 === 0;
    const ranges = takeNewest(resumes ? ahead : this.#dirty, files, windows, this.#parts.limits.recomputeRows);
    if (resumes || ahead.length === 0) this.#passedTo = ranges[0]?.min;
    return ranges;
  }

  #timesWithState(): TimeRange[] {
    const labels = filesOf(this.#parts.snapshot, this.#flow.state).map((file) => file.time);
    return labels.length > 0 ? [this.#flow.shape.windows.timesOf(hull(labels))] : [];
  }

  #noteRowAt(time: bigint): void {
    if (this.#oldestRow === undefined || time < this.#oldestRow) this.#oldestRow = time;
  }
}
