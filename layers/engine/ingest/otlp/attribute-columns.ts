import { MAX_NAME_LENGTH } from '../../catalog/names.ts';
import type { Table } from '../../catalog/objects.ts';
import { columnById } from '../../catalog/table.ts';
import { failure } from '../../errors/error.ts';
import { type DataType, sameType, types } from '../../values/data-type.ts';
import type { Value } from '../../values/value.ts';
import { vectorOf } from '../../values/vector.ts';
import { jsonText, type LogValue, plainText } from '../logs/record.ts';
import { losslessConversion } from '../lossless.ts';
import type { NamedColumn } from '../named-batch.ts';
import { inferredType, widenedTable } from '../widening.ts';
import type { Attribute } from './attributes.ts';
import { OVERFLOW_COLUMN } from './trace-table.ts';

/** Every flush, compaction and trace lookup pays for each column, also where it is empty. */
export const MAX_TRACE_COLUMNS = 512;

/** A resource's attributes are spelled out for each of its spans, so the limit on a body does not bound this. */
const MAX_OVERFLOW_LENGTH = 128 * 2 ** 20;

/** The values of one type that one attribute has. */
interface Part {
  readonly type: DataType;
  readonly rows: number[];
  readonly values: NonNullable<LogValue>[];
}

interface Gathered {
  readonly name: string;
  readonly parts: Part[];
  /** The part that took the latest value. */
  last: Part | undefined;
}

export interface FittedAttributes {
  /** Each has the type that its column has, or will have. */
  readonly columns: NamedColumn[];
  /** The attributes with values in the overflow column. */
  readonly overflowed: string[];
}

function typeOf(value: NonNullable<LogValue>): DataType {
  if (typeof value === 'string') return types.string;
  if (typeof value === 'bigint') return types.int64;
  if (typeof value === 'number') return types.float64;
  return typeof value === 'boolean' ? types.boolean : types.json;
}

/** Gathers the attributes of one request's spans, and fits them to a table without losing any. */
export class AttributeColumns {
  readonly #byPrefix = new Map<string, Map<string, Gathered>>();
  /** In the order in which they first came. */
  readonly #all: Gathered[] = [];
  valueCount = 0;

  /** Rows ascend. Where a key is repeated in a row, its last value counts. */
  add(row: number, prefix: string, attributes: readonly Attribute[]): void {
    if (attributes.length === 0) return;
    const byKey = this.#byPrefix.get(prefix) ?? new Map<string, Gathered>();
    if (byKey.size === 0) this.#byPrefix.set(prefix, byKey);
    this.valueCount += attributes.length;
    for (const { key, value } of attributes) {
      if (value === null) continue;
      let gathered = byKey.get(key);
      if (!gathered) {
        gathered = { name: prefix + key, parts: [], last: undefined };
        byKey.set(key, gathered);
        this.#all.push(gathered);
      }
      let part = gathered.last;
      if (part && part.rows[part.rows.length - 1] === row) {
        part.rows.pop();
        part.values.pop();
      }
      const type = typeOf(value);
      if (part?.type !== type) {
        part = gathered.parts.find((other) => other.type === type);
        part ??= gathered.parts[gathered.parts.push({ type, rows: [], values: [] }) - 1]!;
        gathered.last = part;
      }
      part.rows.push(row);
      part.values.push(value);
    }
  }

  /** `width` is how many columns the table has, or will have without the attributes. */
  fit(table: Table | undefined, width: number, rowCount: number): FittedAttributes {
    const columnOf = (
      name: string,
      type: DataType,
      rows: readonly number[],
      values: readonly Value[],
    ): NamedColumn => ({
      name,
      role: 'field',
      inferred: true,
      vector: vectorOf(type, values),
      rows: rows.length === rowCount ? undefined : Int32Array.from(rows),
    });
    const existing = new Map(table?.columns.map((column) => [column.name, column]));
    const overflow = new Overflow();
    const columns: NamedColumn[] = [];
    let room = MAX_TRACE_COLUMNS - width - (existing.has(OVERFLOW_COLUMN) ? 0 : 1);
    for (const { name, parts: all } of this.#all) {
      const parts = all.filter(({ rows }) => rows.length > 0);
      const column = existing.get(name);
      if (!column && (name.length > MAX_NAME_LENGTH || room-- <= 0)) {
        for (const { rows, values } of parts)
          for (const [at, row] of rows.entries()) overflow.add(row, name, values[at]!);
        continue;
      }
      const sent = parts.map(({ type, rows, values }) =>
        columnOf(name, type, rows, type === types.json ? values.map(jsonOnce()) : (values as Value[])),
      );
      const type = !column ? inferredType(sent).type : typeOnceWidened(table!, column.id, sent);
      parts.forEach((part, index) => {
        if (sameType(part.type, type)) columns.push(sent[index]!);
        else {
          const { rows, values } = converted(part, type, (row, value) => overflow.add(row, name, value));
          if (rows.length > 0) columns.push(columnOf(name, type, rows, values));
        }
      });
    }
    const { rows, texts } = overflow.finish();
    if (rows.length > 0) columns.push(columnOf(OVERFLOW_COLUMN, types.json, rows, texts));
    return { columns, overflowed: [...overflow.names] };
  }
}

function typeOnceWidened(table: Table, id: number, columns: readonly NamedColumn[]): DataType {
  const { type } = columnById(table, id);
  if (columns.every(({ vector }) => sameType(vector.type, type))) return type;
  return columnById(widenedTable(table, { columns }), id).type;
}

/** `jsonText`, once for a value that neighbouring spans share, as they do their resource's. */
function jsonOnce(): (value: LogValue) => string {
  let [last, text]: [LogValue, string] = [null, 'null'];
  return (value) => {
    if (value !== last) [last, text] = [value, jsonText(value)];
    return text;
  };
}

/** Services disagree on whether a status code is 200 or "200", so a value also converts to or from its spelling. */
function converted(part: Part, to: DataType, refuse: (row: number, value: LogValue) => void) {
  const json = jsonOnce();
  const exact = losslessConversion(part.type, to, true);
  const convert = (value: NonNullable<LogValue>): Value | undefined => {
    if (to.kind === 'json') return json(value);
    if (typeof value === 'object') return undefined;
    return to.kind === 'string' ? plainText(value) : exact?.(value);
  };
  const rows: number[] = [];
  const values: Value[] = [];
  part.rows.forEach((row, index) => {
    const value = convert(part.values[index]!);
    if (value === undefined) refuse(row, part.values[index]!);
    else {
      rows.push(row);
      values.push(value);
    }
  });
  return { rows, values };
}

class Overflow {
  readonly names = new Set<string>();
  readonly #byRow = new Map<number, Map<string, LogValue>>();

  add(row: number, name: string, value: LogValue): void {
    this.#byRow.set(row, (this.#byRow.get(row) ?? new Map<string, LogValue>()).set(name, value));
    this.names.add(name);
  }

  finish(): { rows: number[]; texts: string[] } {
    const rows = [...this.#byRow.keys()].sort((a, b) => a - b);
    let length = 0;
    const texts = rows.map((row) => {
      const text = jsonText(this.#byRow.get(row)!);
      length += text.length;
      if (length <= MAX_OVERFLOW_LENGTH) return text;
      const size = `${MAX_OVERFLOW_LENGTH / 2 ** 20} MiB`;
      throw failure('RequestTooLarge', `The attributes that fit no column come to over ${size}; send smaller requests`);
    });
    return { rows, texts };
  }
}
