import { checkColumnCount } from '../../catalog/columns.ts';
import { checkName } from '../../catalog/names.ts';
import { excerpt } from '../../errors/excerpt.ts';
import { type DataType, type TimeUnit, types } from '../../values/data-type.ts';
import type { Value } from '../../values/value.ts';
import type { NamedBatch, NamedColumn, TableLayout } from '../named-batch.ts';
import { LogColumn } from './log-column.ts';
import { badRecord, jsonText, type LogObject, LogTime, type LogValue } from './record.ts';

/** What the rows of one batch share. */
export interface RowShape {
  /** Without one, the table gets `greptime_timestamp` after the first rows' fields. */
  readonly layout?: TableLayout | undefined;
  readonly timeUnit: TimeUnit;
}

export interface LogRow {
  /** Rows with the same shape hold the same object. */
  readonly shape: RowShape;
  readonly time: bigint;
  /** By the layout's columns, each in its type. The time index's is not read. */
  readonly declared?: readonly Value[] | undefined;
  /** Fields whose values decide their types. Nulls are left out. */
  readonly inferred?: LogObject | undefined;
}

/** A record that was left out. */
export interface Skipped {
  /** Its index in the source. */
  readonly index: number;
  /** Reads on from `source.locate(index)` and a colon. */
  readonly reason: string;
}

/** What became of a request's records. */
export interface LogBatches {
  readonly batches: readonly NamedBatch[];
  /** For each batch, the index in the source of each row's record. */
  readonly origins: readonly (readonly number[])[];
  readonly skipped: readonly Skipped[];
}

const WIDE_INTEGER = types.decimal(38, 0);
const TIMESTAMPS = {
  second: types.timestamp('second'),
  millisecond: types.timestamp('millisecond'),
  microsecond: types.timestamp('microsecond'),
  nanosecond: types.timestamp('nanosecond'),
};

/** Gathers rows of one shape for one table into columns. */
export class LogBatchBuilder {
  readonly #table: string;
  readonly #shape: RowShape;
  readonly #times: bigint[] = [];
  readonly #declared: LogColumn[];
  readonly #inferred = new Map<string, LogColumn[]>();
  /** For each row, the index of the record that it came from. */
  readonly origins: number[] = [];

  constructor(table: string, shape: RowShape) {
    checkName('table', table);
    this.#table = table;
    this.#shape = shape;
    this.#declared = shape.layout?.columns.map(({ name, type }) => new LogColumn(name, type)) ?? [];
  }

  /** A row for which this throws leaves nothing behind. */
  add({ time, declared, inferred }: LogRow, origin: number): void {
    const row = this.#times.length;
    if (inferred) this.#addInferred(inferred, row);
    for (let index = 0; declared && index < declared.length; index++) {
      const value = declared[index]!;
      if (value !== null) this.#declared[index]!.append(row, value);
    }
    this.#times.push(time);
    this.origins.push(origin);
  }

  /** Needs at least one row. `locate` takes a record's index. */
  finish(locate: (origin: number) => string): NamedBatch {
    const rowCount = this.#times.length;
    const { layout, timeUnit } = this.#shape;
    const declared = this.#declared.flatMap((part, index): NamedColumn[] => {
      if (part.name === layout?.timeIndex || part.length === 0) return [];
      return [{ ...part.finish(rowCount), role: layout?.columns[index]?.tag ? 'tag' : 'field' }];
    });
    // As upstream has it: each record's new fields follow the earlier ones, in the order of their names.
    const inferred = [...this.#inferred.values()]
      .flat()
      .filter(({ length }) => length > 0)
      .sort((a, b) => a.firstRow - b.firstRow || (a.name < b.name ? -1 : 1))
      .map((part): NamedColumn => ({ ...part.finish(rowCount), role: 'field', inferred: true }));
    return {
      table: this.#table,
      times: new BigInt64Array(this.#times),
      timeUnit,
      layout,
      columns: [...declared, ...inferred],
      locate: (row) => locate(this.origins[row]!),
    };
  }

  #addInferred(fields: LogObject, row: number): void {
    try {
      for (const [name, value] of fields) {
        if (value !== null) this.#partFor(name, typeOf(name, value)).append(row, storedValue(value));
      }
    } catch (error) {
      for (const name of fields.keys()) {
        const parts = this.#inferred.get(name) ?? [];
        for (const part of parts) part.retract(row);
        if (parts.every(({ length }) => length === 0)) this.#inferred.delete(name);
      }
      throw error;
    }
  }

  #partFor(name: string, type: DataType): LogColumn {
    const parts = this.#inferred.get(name);
    if (parts) for (const part of parts) if (part.type === type) return part;
    checkName('column', name);
    // The time index makes one more.
    if (!parts) checkColumnCount(this.#table, this.#inferred.size + 2);
    const part = new LogColumn(name, type);
    this.#inferred.set(name, [...(parts ?? []), part]);
    return part;
  }
}

/** The same object for the same type. */
function typeOf(name: string, value: NonNullable<LogValue>): DataType {
  if (typeof value === 'string') return types.string;
  if (typeof value === 'number') return types.float64;
  if (typeof value === 'boolean') return types.boolean;
  if (typeof value !== 'bigint') return value instanceof LogTime ? TIMESTAMPS[value.unit] : types.json;
  if (BigInt.asIntN(64, value) === value) return types.int64;
  if (BigInt.asUintN(64, value) === value) return types.uint64;
  if (value > -(10n ** 38n) && value < 10n ** 38n) return WIDE_INTEGER;
  throw badRecord(`the field ${excerpt(name)} holds an integer of more than 38 digits; send it as a string`);
}

function storedValue(value: NonNullable<LogValue>): NonNullable<Value> {
  if (typeof value !== 'object') return value;
  return value instanceof LogTime ? value.count : jsonText(value);
}
