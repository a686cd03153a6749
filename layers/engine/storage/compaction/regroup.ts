import { writeFile } from 'node:fs/promises';
import { setImmediate } from 'node:timers/promises';
import type { Column, Table } from '../../catalog/objects.ts';
import { columnById } from '../../catalog/table.ts';
import { compareValues } from '../../values/compare.ts';
import type { DataType } from '../../values/data-type.ts';
import type { Value } from '../../values/value.ts';
import { boundedColumns, boundsOf, sortTags } from '../bounds.ts';
import type { DataFile } from '../manifest/data-file.ts';
import { Operation } from '../operation.ts';
import { OPERATION_COLUMN, SEQUENCE_COLUMN } from '../parquet/columns.ts';
import { numberChunk, textChunk } from '../parquet/compress.ts';
import { allNull, Declined, type Decoded, MAX_MAGNITUDE, type Numbers, type Texts } from '../parquet/decoded.ts';
import { parquetFile, type StoredChunk } from '../parquet/file.ts';
import { type RowGroup, rowsOf } from '../scan/footer.ts';
import { loadCodecs, readChunk, readRowGroups } from '../scan/local-file.ts';
import { isPlain } from '../scan/pieces.ts';
import { SeriesFinder, type SeriesTag } from '../series/finder.ts';
import { RowOrder } from '../series/row-order.ts';
import type { RowsDescription } from './describe.ts';
import { fileColumns, SERIES_GROUP_ROWS } from './layout.ts';

/** Bounds the chunks that are held, and the time, where a wide table of nulls makes small files. */
const MAX_CELLS = 2 ** 31;
/** A merge of fewer is over in a moment. */
const CELLS_WORTH_PAUSES = 2 ** 19;

/** A merge, as data that can go to another thread. */
export interface RegroupJob {
  readonly table: Table;
  readonly inputs: readonly { readonly file: DataFile; readonly path: string }[];
  readonly path: string;
}

/**
 * Does what `rewrite` does, where no row has to go: it only brings each series' rows together, a column at a
 * time. DuckDB sorts whole rows by the text of every tag, in several times the time and the memory.
 * Resolves to undefined for rows that it leaves to DuckDB, such as two of one key.
 */
export type Regrouper = (job: RegroupJob) => Promise<RowsDescription | undefined>;

/** Whether the table is of texts as tags and numbers as fields, and nothing known of the files rules it out. */
export function mayRegroup(table: Table, files: readonly DataFile[]): boolean {
  if (table.columns.length * files.reduce((sum, file) => sum + file.rows, 0) > MAX_CELLS) return false;
  const fits = (column: Column) =>
    (column.type.kind === 'string') === table.primaryKey.includes(column.id) && isPlain(column, files);
  return table.columns.every(fits) && files.every((file) => !file.conflicts && file.firstSequence === undefined);
}

export const regroup: Regrouper = async ({ table, inputs, path }) => {
  const parts = inputs.flatMap((input) => readRowGroups(input.path).groups.map((group) => ({ ...input, group })));
  await loadCodecs(parts.map(({ group }) => group));
  let chunks: Map<number, StoredChunk[]>;
  try {
    chunks = await regroupedChunks(table, parts);
  } catch (error) {
    if (error instanceof Declined) return undefined;
    throw error;
  }
  await writeFile(
    path,
    parquetFile(fileColumns(table).map((column) => ({ ...column, chunks: chunks.get(column.id)! }))),
  );
  return describe(table, chunks);
};

interface Part {
  readonly file: DataFile;
  readonly path: string;
  readonly group: RowGroup;
}

/** A row group's first row, and the row after its last. */
type Group = readonly [start: number, end: number];

type Stored = { readonly id: number; readonly type: DataType };

async function regroupedChunks(table: Table, parts: readonly Part[]): Promise<Map<number, StoredChunk[]>> {
  const rows = parts.reduce((sum, { group }) => sum + rowsOf(group), 0);
  const columns = fileColumns(table);
  // A Lambda has no other thread for this, and the sockets of its other merge would time out meanwhile.
  const pause = () => rows * columns.length >= CELLS_WORTH_PAUSES && setImmediate();
  const tags = sortTags(table);
  const finder = new SeriesFinder(rows);
  for (const tag of tags) {
    finder.addTag(read<Texts>(parts, tag));
    await pause();
  }
  const order = new RowOrder(finder.series, finder.sorted());
  const values = new Float64Array(rows);
  const time = columnById(table, table.timeIndex);
  place(read(parts, time), order.places, values);
  if (!order.sortByTime(values)) throw new Declined('a key is repeated');

  const starts = Array.from({ length: Math.ceil(rows / SERIES_GROUP_ROWS) }, (_, group) => group * SERIES_GROUP_ROWS);
  const groups = starts.map((start) => [start, Math.min(rows, start + SERIES_GROUP_ROWS)] as const);
  const chunks = new Map<number, StoredChunk[]>();
  for (const [index, { id }] of tags.entries()) {
    chunks.set(id, tagChunks(finder.tags[index]!, order, groups));
    await pause();
  }
  for (const column of columns.filter(({ id }) => !chunks.has(id))) {
    const { base, valid } = place(read(parts, column), order.places, values);
    chunks.set(
      column.id,
      groups.map(([start, end]) =>
        numberChunk(column.type, base, values.subarray(start, end), valid?.subarray(start, end)),
      ),
    );
    await pause();
  }
  return chunks;
}

/** One part at a time, so that none is kept. */
function* read<T extends Decoded>(parts: readonly Part[], { id, type }: Stored): Iterable<T> {
  for (const { file, path, group } of parts) {
    const chunk = group.get(id);
    if (chunk) yield readChunk(path, chunk, type) as T;
    else yield (id === SEQUENCE_COLUMN.id ? countingUp(file) : allNull(type, rowsOf(group))) as T;
  }
}

/** The sequence numbers of a file that a flush wrote, which has one row group. */
function countingUp({ minSequence, maxSequence, rows }: DataFile): Numbers {
  const values = new Float64Array(rows);
  for (let row = 0; row < rows; row++) values[row] = minSequence + row;
  return { kind: 'numbers', base: 0n, values, valid: undefined, magnitude: maxSequence };
}

/** Writes each row's number to its place in `target`. */
function place(parts: Iterable<Numbers>, places: Int32Array, target: Float64Array) {
  let [base, valid, offset]: [bigint | undefined, Uint8Array | undefined, number] = [undefined, undefined, 0];
  for (const part of parts) {
    const { values } = part;
    const to = places.subarray(offset, offset + values.length);
    offset += values.length;
    if (part.valid) {
      valid ??= new Uint8Array(target.length).fill(1);
      for (let row = 0; row < to.length; row++) valid[to[row]!] = part.valid[row]!;
      if (!part.valid.includes(1)) continue;
    }
    base ??= part.base;
    const shift = Number(base - part.base);
    if (shift !== 0 && Math.abs(shift) + part.magnitude > MAX_MAGNITUDE) throw new Declined('times are too far apart');
    // Subtracting zero, unlike adding it, leaves a negative zero as it is.
    for (let row = 0; row < to.length; row++) target[to[row]!] = values[row]! - shift;
  }
  return { base: base ?? 0n, valid };
}

function tagChunks(tag: SeriesTag, order: RowOrder, groups: readonly Group[]): StoredChunk[] {
  /** One more than each value's code in the row group. Null's code is -1, so it is looked up one place on. */
  const places = new Int32Array(tag.entries.length + 1);
  return groups.map(([start, end]) => {
    const codes = new Int32Array(end - start);
    const used: number[] = [];
    order.forEachRun(start, end, (series, from, to) => {
      const code = tag.codes[series]!;
      if (code >= 0) places[code + 1] ||= used.push(code);
      for (let row = from - start, own = places[code + 1]! - 1; row < to - start; row++) codes[row] = own;
    });
    for (const code of used) places[code + 1] = 0;
    return textChunk(
      codes,
      used.map((code) => tag.entries[code]!),
    );
  });
}

function describe(table: Table, chunks: ReadonlyMap<number, readonly StoredChunk[]>): RowsDescription {
  const extremesOf = (id: number): [min: Value, max: Value] => {
    const all = chunks.get(id)!.flatMap(({ extremes }) => (extremes ? [extremes.min, extremes.max] : []));
    all.sort(compareValues);
    return [all[0] ?? null, all.at(-1) ?? null];
  };
  const [min, max] = extremesOf(table.timeIndex) as [bigint, bigint];
  return {
    rows: chunks.get(table.timeIndex)!.reduce((sum, { rows }) => sum + rows, 0),
    time: { min, max },
    hasPatches: extremesOf(OPERATION_COLUMN.id).includes(Operation.patch) || undefined,
    bounds: boundedColumns(table).flatMap((column) => boundsOf(column, ...extremesOf(column.id))),
  };
}
