import type { DuckDBDataChunk, DuckDBValue } from '@duckdb/node-api';
import type { CatalogState } from '../../catalog/state.ts';
import { mergeModeOf } from '../../catalog/table.ts';
import { context } from '../../errors/error.ts';
import type { Executor } from '../../executor/executor.ts';
import { type Reader, scanColumnName } from '../../storage/contracts.ts';
import { Budget, type Limits } from '../budget.ts';
import { FIELD_LABEL, type Labels, labelsKey, labelsOf, METRIC_NAME, sortedByLabels, withLabel } from '../labels.ts';
import type { Matcher } from '../matchers.ts';
import { selectedMetrics } from './metrics.ts';
import { labelSql, type Rows, rowsOf, type ScanGroup, type Scanner, type Span, scanGroups } from './rows.ts';
import { SampleSorter, type StoredSeries } from './samples.ts';
import { SeriesIndex } from './series-index.ts';

export interface SeriesServices {
  readonly reader: Reader;
  readonly executor: Executor;
}

export interface SourceOptions {
  readonly database: string;
  readonly signal?: AbortSignal | undefined;
  readonly readLatest?: boolean | undefined;
  readonly limits?: Limits | undefined;
}

/** Lends `use` a source that can answer each of `selectors`, all from one snapshot. */
export async function withSeriesSource<T>(
  { reader, executor }: SeriesServices,
  { database, signal, readLatest, limits }: SourceOptions,
  selectors: readonly (readonly Matcher[])[],
  use: (source: SeriesSource) => Promise<T>,
): Promise<T> {
  const tablesIn = (catalog: CatalogState) =>
    selectors.flatMap((matchers) => selectedMetrics(catalog, database, matchers).map(({ table }) => table));
  const snapshot = await reader.snapshot(tablesIn, { latest: readLatest });
  try {
    snapshot.catalog.database(database);
    return await use(new SeriesSource(snapshot, executor, database, new Budget(signal, limits)));
  } finally {
    snapshot.release();
  }
}

/** The rows that share one label set, and how many values they hold in each field. */
interface Listed {
  readonly labels: Labels;
  readonly hashes: bigint[];
  rowCount: number;
  readonly counts: number[];
}

/** Tables as Prometheus series. Where several fields of a table are selected, `__field__` tells them apart. */
export class SeriesSource {
  readonly catalog: CatalogState;
  readonly database: string;
  readonly budget: Budget;
  readonly #snapshot: Scanner;
  readonly #executor: Executor;

  constructor(snapshot: Scanner, executor: Executor, database: string, budget: Budget) {
    this.catalog = snapshot.catalog;
    this.database = database;
    this.budget = budget;
    this.#snapshot = snapshot;
    this.#executor = executor;
  }

  /** The series with a sample in the span, in the order of their labels. Staleness markers are samples here. */
  async select(matchers: readonly Matcher[], span: Span): Promise<StoredSeries[]> {
    let selected: StoredSeries[] = [];
    for (const group of this.#groups(matchers)) {
      const read = async (allowRepeats: boolean) =>
        this.#read(await rowsOf(this.#snapshot, group, matchers, span, allowRepeats), selected.length, allowRepeats);
      // Senders' shards make files overlap in time, and merging them by key costs several times what reading does.
      const merges = mergeModeOf(this.catalog.physicalTableOf(group.metrics[0]!.table)) !== 'append';
      selected = selected.concat((await read(merges)) ?? (await read(false))!);
    }
    return sortedByLabels(selected);
  }

  /** The labels of what `select` would give, in no order. */
  async labelSets(matchers: readonly Matcher[], span: Span): Promise<Labels[]> {
    const found: Labels[] = [];
    for await (const rows of this.rows(matchers, span)) {
      for (const entry of await this.#list(rows, found.length)) {
        for (const { labels } of seriesOf(rows, entry)) found.push(labels);
      }
    }
    return found;
  }

  /** One scan for each ordinary table, and one for all the logical tables of a physical one. */
  async *rows(matchers: readonly Matcher[], span: Span): AsyncIterable<Rows> {
    for (const group of this.#groups(matchers)) yield await rowsOf(this.#snapshot, group, matchers, span);
  }

  /** For results with a row for each series or label, not for each sample. */
  eachRow(sql: string, visit: (row: DuckDBValue[]) => void): Promise<void> {
    return this.#eachChunk(sql, (chunk) => chunk.visitRows(visit));
  }

  #groups(matchers: readonly Matcher[]): ScanGroup[] {
    return scanGroups(selectedMetrics(this.catalog, this.database, matchers));
  }

  /** Undefined if the rows are `unmerged` and some of them may have been overwritten. */
  async #read(rows: Rows, seriesSoFar: number, unmerged: boolean): Promise<StoredSeries[] | undefined> {
    // Labels are read once a series, and the counts hold the limits before any sample is loaded.
    const listed = await this.#list(rows, seriesSoFar);
    if (listed.length === 0) return [];
    if (unmerged && listed.some(({ rowCount, counts }) => counts.some((count) => count < rowCount))) return undefined;
    const { held } = this.budget;
    const sorters = await this.#readSamples(rows, listed);
    const series: StoredSeries[] = [];
    let anyRepeats = false;
    await this.budget.each(listed, (entry, number) => {
      for (const { labels, field } of seriesOf(rows, entry)) {
        const { times, values, repeats } = sorters[field]!.finish(number);
        series.push({ labels, times, values });
        anyRepeats ||= repeats;
      }
      return entry.rowCount;
    });
    if (!unmerged || !anyRepeats) return series;
    this.budget.held = held;
    return undefined;
  }

  async #list(rows: Rows, seriesSoFar: number): Promise<Listed[]> {
    const { fields, tags } = rows;
    const names = new Map(rows.metrics.map(({ table }) => [table.id, table.name]));
    const outputs = [
      ...fields.map((field) => `count(${scanColumnName(field)})`),
      ...tags.map((tag) => `any_value(${labelSql(tag)})`),
    ];
    const sql = `SELECT ${rows.seriesId}, any_value(${rows.tableId}), count(*), ${outputs.join(', ')} ${rows.from} GROUP BY 1`;
    // A null tag and an empty one are stored apart, but are the same label set.
    const listed = new Map<string, Listed>();
    await this.eachRow(sql, ([hash, tableId, rowCount, ...cells]) => {
      const pairs = tags.map(({ name }, index) => [name, (cells[fields.length + index] ?? '') as string] as const);
      const labels = labelsOf([...pairs, [METRIC_NAME, names.get(tableId as number)!]]);
      const key = labelsKey(labels);
      const entry = listed.get(key) ?? { labels, hashes: [], rowCount: 0, counts: fields.map(() => 0) };
      entry.hashes.push(hash as bigint);
      entry.rowCount += Number(rowCount);
      for (const field of fields.keys()) entry.counts[field]! += Number(cells[field]);
      this.budget.checkSeries(seriesSoFar + listed.set(key, entry).size * fields.length);
    });
    return [...listed.values()];
  }

  async #readSamples(rows: Rows, listed: readonly Listed[]): Promise<SampleSorter[]> {
    const duckdb = (await import('@duckdb/node-bindings')).default;
    const index = new SeriesIndex(listed.reduce((sum, { hashes }) => sum + hashes.length, 0));
    listed.forEach(({ hashes, counts }, number) => {
      for (const hash of hashes) index.set(hash, number);
      for (const count of counts) this.budget.hold(count);
    });
    const sorters = rows.fields.map((_, field) => new SampleSorter(listed.map(({ counts }) => counts[field]!)));
    const values = rows.fields.map((field) => `CAST(${scanColumnName(field)} AS DOUBLE)`);
    const sql = `SELECT ${rows.seriesId}, ${rows.time}, ${values.join(', ')} ${rows.from}`;
    await this.#eachChunk(sql, ({ chunk, rowCount }) => {
      const vector = (column: number) => duckdb.data_chunk_get_vector(chunk, column);
      const halves = (column: number) => {
        const { buffer, byteOffset } = duckdb.vector_get_data(vector(column), 8 * rowCount);
        return new Int32Array(buffer, byteOffset, 2 * rowCount);
      };
      const series = index.numbersOf(halves(0));
      const { buffer, byteOffset } = halves(1);
      const times = new Float64Array(buffer, byteOffset, rowCount);
      sorters.forEach((sorter, field) => {
        const valid = duckdb.vector_get_validity(vector(2 + field), 8 * Math.ceil(rowCount / 64));
        sorter.add(series, times, halves(2 + field), valid);
      });
    });
    return sorters;
  }

  async #eachChunk(sql: string, visit: (chunk: DuckDBDataChunk) => void): Promise<void> {
    const execution = await this.#executor.open(this.budget.signal);
    try {
      for await (const chunk of execution.streamRaw(sql)) visit(chunk);
    } catch (error) {
      throw context(error, 'Failed to read series');
    } finally {
      await execution.close();
    }
  }
}

function seriesOf({ fields }: Rows, { labels, counts }: Listed): { labels: Labels; field: number }[] {
  if (fields.length === 1) return [{ labels, field: 0 }];
  return fields.flatMap(({ name }, field) =>
    counts[field]! > 0 ? [{ labels: withLabel(labels, FIELD_LABEL, name), field }] : [],
  );
}
