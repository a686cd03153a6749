import type { Column, Table } from '../../catalog/objects.ts';
import { comparisons } from '../../catalog/partitions.ts';
import type { Platform } from '../../platform/ports.ts';
import { compareValues } from '../../values/compare.ts';
import { hull, intersect, overlaps, type TimeRange } from '../../values/time-range.ts';
import { decodeValue, encodeValue } from '../../values/value.ts';
import type { Predicate } from '../contracts.ts';
import { findFilter } from '../indexes/build.ts';
import { IndexProbe } from '../indexes/probe.ts';
import { keysOfTerm } from '../indexes/terms.ts';
import type { DataFile } from '../manifest/data-file.ts';
import { storedAsRead } from '../parquet/columns.ts';
import { type Bounds, boundsOfChunk, type RowGroup } from './footer.ts';
import { mapLimited } from './limited.ts';

const PROBES_AT_ONCE = 32;

type Atom = Exclude<Predicate, { kind: 'and' | 'or' }>;

/** The part of `range` in which `predicate` can hold. It is empty if `min` is above `max`. */
export function narrowTime(range: TimeRange, predicate: Predicate | undefined, timeIndex: number): TimeRange {
  const { min, max } = range;
  switch (predicate?.kind) {
    case 'and':
      return predicate.predicates.reduce((narrowed, part) => narrowTime(narrowed, part, timeIndex), range);
    case 'or': {
      const parts = predicate.predicates.map((part) => narrowTime(range, part, timeIndex));
      return hull([{ min: max + 1n, max: min - 1n }, ...parts.filter((part) => part.min <= part.max)]);
    }
    case 'compare': {
      if (predicate.column !== timeIndex) return range;
      const time = predicate.value as bigint;
      const holds = comparisons[predicate.operator];
      const margin = holds(0) ? 0n : 1n;
      return intersect(range, { min: holds(-1) ? min : time + margin, max: holds(1) ? max : time - margin });
    }
    default:
      return range;
  }
}

/** Decides, by bounds and then by indexes, which files one scan has to read. */
export class Pruner {
  indexBytesRead = 0;
  readonly #platform: Pick<Platform, 'objects' | 'log'>;
  readonly #table: Table;
  readonly #columns: ReadonlyMap<number, Column>;
  readonly #predicate: Predicate;
  readonly #keyPredicate: Predicate;

  constructor(platform: Pick<Platform, 'objects' | 'log'>, table: Table, predicate: Predicate) {
    this.#platform = platform;
    this.#table = table;
    this.#columns = new Map(table.columns.map((column) => [column.id, column]));
    this.#predicate = predicate;
    this.#keyPredicate = this.#onKeys(predicate);
  }

  /** `files` may share keys with each other, and with no other file. */
  async prune(files: readonly DataFile[]): Promise<DataFile[]> {
    const matching = await this.#matching(files, this.#predicate);
    if (this.#keyPredicate === this.#predicate || matching.length === files.length) return matching;

    // A file that fails on a field still counts if it can overwrite a row that passes, or complete a patch.
    const matched = new Set(matching);
    const keyed = files.filter((file) => !file.append);
    const patched = keyed.some((file) => file.hasPatches);
    const partners = patched ? overlapping(keyed) : undefined;
    const targets = matching.filter((file) => !file.append);
    const mayCount = (file: DataFile) =>
      partners?.has(file) ??
      targets.some((older) => older.minSequence < file.maxSequence && overlaps(older.time, file.time));
    const others = keyed.filter((file) => !matched.has(file) && mayCount(file));
    return [...matching, ...(await this.#matching(others, this.#keyPredicate))];
  }

  /** Whether a row group may matter. A row that fails on a field may overwrite one that passes, so only keys decide. */
  mayHold(file: DataFile, group: RowGroup): boolean {
    return withinBounds(file.append ? this.#predicate : this.#keyPredicate, (atom) => {
      const [column, chunk] = [this.#describedColumn(file, atom), group.get(atom.column)];
      return column && chunk && boundsOfChunk(chunk, column.type);
    });
  }

  /** What `predicate` says of the key alone; itself if it names no field. */
  #onKeys(predicate: Predicate): Predicate {
    if ('predicates' in predicate) {
      const predicates = predicate.predicates.map((part) => this.#onKeys(part));
      return predicates.every((part, index) => part === predicate.predicates[index])
        ? predicate
        : { ...predicate, predicates };
    }
    const { primaryKey, timeIndex } = this.#table;
    const inKey = predicate.column === timeIndex || primaryKey.includes(predicate.column);
    return inKey ? predicate : { kind: 'and', predicates: [] };
  }

  async #matching(files: readonly DataFile[], predicate: Predicate): Promise<DataFile[]> {
    const bounded = files.filter((file) => this.#withinBounds(file, predicate));
    if (!bounded.some((file) => file.index)) return bounded;
    const verdicts = await mapLimited(bounded, PROBES_AT_ONCE, async (file) => {
      const probe = new IndexProbe(this.#platform, file);
      const verdict = await this.#inIndex(file, predicate, probe);
      this.indexBytesRead += probe.bytesRead;
      return verdict;
    });
    return bounded.filter((_, index) => verdicts[index]);
  }

  #withinBounds(file: DataFile, predicate: Predicate): boolean {
    return withinBounds(predicate, (atom) => this.#boundsOf(file, atom));
  }

  #boundsOf(file: DataFile, atom: Atom) {
    if (atom.column === this.#table.timeIndex) return file.time;
    const column = this.#describedColumn(file, atom);
    const bounds = column && file.bounds?.find(([id]) => id === column.id);
    if (!bounds) return undefined;
    const [, min, max] = bounds;
    return { min: decodeValue(column.type, min), max: max === undefined ? undefined : decodeValue(column.type, max) };
  }

  async #inIndex(file: DataFile, predicate: Predicate, probe: IndexProbe): Promise<boolean> {
    if ('predicates' in predicate) {
      const decisive = predicate.kind === 'or';
      for (const part of predicate.predicates)
        if ((await this.#inIndex(file, part, probe)) === decisive) return decisive;
      return !decisive;
    }
    if (!this.#withinBounds(file, predicate)) return false;
    if (!this.#describedColumn(file, predicate)) return true;
    const filter = findFilter(file, predicate.column, predicate.kind === 'term' ? 'terms' : 'values');
    if (!filter) return true;
    if (predicate.kind === 'compare') {
      return predicate.operator !== '=' || probe.mayHold(filter, encodeValue(predicate.value!));
    }
    for (const key of keysOfTerm(predicate.text)) if (!(await probe.mayHold(filter, key))) return false;
    return true;
  }

  #describedColumn(file: DataFile, atom: Atom): Column | undefined {
    const column = this.#columns.get(atom.column);
    return column && storedAsRead(column, file.schemaVersion) ? column : undefined;
  }
}

function withinBounds(predicate: Predicate, boundsOf: (atom: Atom) => Bounds | undefined): boolean {
  if (predicate.kind === 'and') return predicate.predicates.every((part) => withinBounds(part, boundsOf));
  if (predicate.kind === 'or') return predicate.predicates.some((part) => withinBounds(part, boundsOf));
  if (predicate.kind !== 'compare') return true;
  const holds = comparisons[predicate.operator];
  const bounds = boundsOf(predicate);
  if (!bounds) return true;
  const low = compareValues(bounds.min, predicate.value);
  const high = bounds.max === undefined ? 1 : compareValues(bounds.max, predicate.value);
  return (low < 0 && holds(-1)) || (low <= 0 && high >= 0 && holds(0)) || (high > 0 && holds(1));
}

/** The files that share some time with another. */
function overlapping(files: readonly DataFile[]): Set<DataFile> {
  const found = new Set<DataFile>();
  let furthest: DataFile | undefined;
  for (const file of files.toSorted((a, b) => compareValues(a.time.min, b.time.min))) {
    if (furthest && file.time.min <= furthest.time.max) found.add(file).add(furthest);
    if (!furthest || file.time.max > furthest.time.max) furthest = file;
  }
  return found;
}
