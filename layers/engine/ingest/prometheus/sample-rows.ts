import type { Table } from '../../catalog/objects.ts';
import { findColumn, SERIES_ID_COLUMN, TABLE_ID_COLUMN, timeUnitOf } from '../../catalog/table.ts';
import { failure } from '../../errors/error.ts';
import type { TableWrite } from '../../storage/contracts.ts';
import { SERIES_ID_SEEDS, tagHash } from '../../storage/write/series-hash.ts';
import { types } from '../../values/data-type.ts';
import { convertTime } from '../../values/time-range.ts';
import type { Vector } from '../../values/vector.ts';
import type { Placement } from './metric-tables.ts';
import type { Samples } from './samples.ts';

/** Rows times label columns. Each takes four bytes, whether or not the row has that label. */
const MAX_CELLS = 48 * 2 ** 20;

/** Runs of samples that go to one value column of one physical table. */
export interface RunGroup {
  readonly physical: Table;
  readonly valueColumn: number;
  readonly runs: number[];
  readonly placements: Placement[];
  rowCount: number;
}

class LabelColumn {
  readonly codes: Int32Array;
  readonly entries: string[] = [];
  /** Two for each entry: what it adds to the halves of a series id. */
  readonly hashes: number[] = [];
  readonly #id: number;
  readonly #codeOf = new Map<string, number>();
  #lastCode = 0;

  constructor(id: number, rowCount: number) {
    this.#id = id;
    this.codes = new Int32Array(rowCount).fill(-1);
  }

  codeOf(value: string): number {
    // Neighbouring series mostly come from one target, and share most of their labels.
    if (value === this.entries[this.#lastCode]) return this.#lastCode;
    let code = this.#codeOf.get(value);
    if (code === undefined) {
      code = this.entries.push(value) - 1;
      this.#codeOf.set(value, code);
      for (const seed of SERIES_ID_SEEDS) this.hashes.push(tagHash(this.#id, value, seed) | 0);
    }
    this.#lastCode = code;
    return code;
  }
}

/**
 * The group as one batch of its physical table. A batch for each logical table would store the same rows,
 * but a request holds a sample or two of each of thousands of metrics, and each batch has a fixed cost.
 */
export function toSampleWrite(
  samples: Samples,
  { physical, valueColumn, runs, placements, rowCount }: RunGroup,
): TableWrite {
  const labels = new Map<number, LabelColumn>();
  const times = new Int32Array(2 * rowCount);
  const values = new Int32Array(2 * rowCount);
  const seriesIds = new Int32Array(2 * rowCount);
  const tableIds = new Uint32Array(rowCount);
  let row = 0;
  for (let index = 0; index < runs.length; index++) {
    const run = runs[index]!;
    const { table, labelColumns, defaults } = placements[index]!;
    const own = samples.series[run]!.values;
    const start = samples.startOf(run);
    const end = row + samples.ends[run]! - start;
    let low = 0;
    let high = 0;
    for (let at = 0; at < labelColumns.length; at++) {
      const column = labels.get(labelColumns[at]!) ?? addColumn(labels, labelColumns[at]!, rowCount);
      const code = column.codeOf(at < own.length ? own[at]! : defaults[at - own.length]!);
      low = (low + column.hashes[2 * code]!) | 0;
      high = (high + column.hashes[2 * code + 1]!) | 0;
      for (let target = row; target < end; target++) column.codes[target] = code;
    }
    for (let sample = start; row < end; row++, sample++) {
      const time = samples.times[sample]!;
      const upper = Math.floor(time / 2 ** 32);
      times[2 * row] = time - upper * 2 ** 32;
      times[2 * row + 1] = upper;
      values[2 * row] = samples.words[2 * sample]!;
      values[2 * row + 1] = samples.words[2 * sample + 1]!;
      seriesIds[2 * row] = low;
      seriesIds[2 * row + 1] = high;
      tableIds[row] = table.id;
    }
  }

  const columns = new Map<number, Vector>([
    [physical.timeIndex, timeVector(physical, new BigInt64Array(times.buffer))],
    [valueColumn, { layout: 'fixed', type: types.float64, values: new Float64Array(values.buffer) }],
  ]);
  for (const [id, { codes, entries }] of labels)
    columns.set(id, { layout: 'dictionary', type: types.string, codes, entries });
  if (physical.engine === 'metric') {
    const set = (name: string, array: Uint32Array | BigUint64Array) => {
      const { id, type } = findColumn(physical, name)!;
      columns.set(id, { layout: 'fixed', type, values: array });
    };
    set(TABLE_ID_COLUMN, tableIds);
    set(SERIES_ID_COLUMN, new BigUint64Array(seriesIds.buffer));
  }
  return { kind: 'put', table: physical, batch: { rowCount, columns } };
}

function addColumn(labels: Map<number, LabelColumn>, id: number, rowCount: number): LabelColumn {
  if ((labels.size + 1) * rowCount > MAX_CELLS) {
    const size = `${rowCount} samples with over ${labels.size} label names among them`;
    throw failure('RequestTooLarge', `The request has ${size}; send them in smaller requests`);
  }
  const column = new LabelColumn(id, rowCount);
  labels.set(id, column);
  return column;
}

function timeVector(table: Table, milliseconds: BigInt64Array): Vector {
  const unit = timeUnitOf(table);
  const values =
    unit === 'millisecond' ? milliseconds : milliseconds.map((time) => convertTime(time, 'millisecond', unit));
  return { layout: 'fixed', type: types.timestamp(unit), values };
}
