import { pipeline, Readable } from 'node:stream';
import { createGzip } from 'node:zlib';
import { NANOS_PER_DAY } from '../../values/calendar.ts';
import { type DataType, isFloat, type NamedType } from '../../values/data-type.ts';
import { needsApostrophe } from '../../values/formula.ts';
import { jsonSpelling, type Spelling } from '../../values/json-value.ts';
import { timeFormatter } from '../../values/time-format.ts';
import { timestampText } from '../../values/time-text.ts';
import { type TimeZone, UTC } from '../../values/time-zone.ts';
import type { Value } from '../../values/value.ts';
import { variableLength } from '../../values/value.ts';
import { valueText } from '../../values/value-text.ts';
import { valueAt } from '../../values/vector.ts';
import { JSON_COLUMNS_KEY } from '../formats.ts';
import { type Batches, distinctNames, quoted, textRows } from './text-rows.ts';

export interface Rows {
  readonly columns: readonly NamedType[];
  readonly batches: Batches;
}

export interface WriteOptions {
  readonly format: 'parquet' | 'csv' | 'ndjson' | 'json';
  readonly gzip?: boolean | undefined;
  /** Leaves text that a spreadsheet would run as it is, with no apostrophe before it. */
  readonly rawText?: boolean | undefined;
  /** In strftime's notation. Without one a value is in ISO 8601, and a timestamp in UTC. */
  readonly timeFormats?: Readonly<Partial<Record<'timestamp' | 'date' | 'time', string | undefined>>>;
  /** What a timestamp's format shows. */
  readonly zone?: TimeZone;
}

/** About what a row group takes in memory before it is encoded. */
const GROUP_BYTES = 16 * 2 ** 20;
const CELL_BYTES = 16;

/** A file's bytes, made as the rows come. */
export function encodeRows(rows: Rows, options: WriteOptions): AsyncIterable<string | Uint8Array> {
  const chunks = encoders[options.format](rows, options);
  // A failure reaches whoever reads the last stream.
  return options.gzip ? pipeline(Readable.from(chunks), createGzip(), () => {}) : chunks;
}

const encoders = {
  async *csv({ columns, batches }: Rows, options: WriteOptions) {
    const textCell = (text: string) => quoted(!options.rawText && needsApostrophe(text) ? `'${text}` : text);
    yield `${columns.map(({ name }) => textCell(name)).join(',')}\n`;
    // Readers skip a line that is wholly empty.
    const nullCell = columns.length === 1 ? '""' : '';
    const spellings = columns.map(({ type }): Spelling => {
      const [spell, cell] = [plainSpelling(type, options), type.kind === 'string' ? textCell : quoted];
      return (value) => (value === null ? nullCell : cell(spell(value)));
    });
    yield* textRows(batches, { spellings, open: '', betweenCells: ',', close: '\n', betweenRows: '' });
  },

  async *ndjson({ columns, batches }: Rows, options: WriteOptions) {
    const spellings = memberSpellings(columns, options);
    yield* textRows(batches, { spellings, open: '{', betweenCells: ',', close: '}\n', betweenRows: '' });
  },

  async *json({ columns, batches }: Rows, options: WriteOptions) {
    const spellings = memberSpellings(columns, options);
    yield '[';
    const count = yield* textRows(batches, { spellings, open: '\n{', betweenCells: ',', close: '}', betweenRows: ',' });
    yield count > 0 ? '\n]\n' : ']\n';
  },

  async *parquet({ columns, batches }: Rows) {
    const { ParquetEncoder } = await import('./parquet.ts');
    const jsonColumns = columns.flatMap(({ type }, place) => (type.kind === 'json' ? place : []));
    const encoder = new ParquetEncoder(columns, { [JSON_COLUMNS_KEY]: jsonColumns.join() });
    let held = 0;
    for await (const { rowCount, vectors } of batches) {
      for (let at = 0; at < rowCount; at++) {
        const row = vectors.map((vector) => valueAt(vector, at));
        encoder.add(row);
        for (const value of row) held += CELL_BYTES + lengthOf(value);
        if (held < GROUP_BYTES) continue;
        held = 0;
        yield Buffer.from(encoder.take(false));
      }
    }
    yield Buffer.from(encoder.take(true));
  },
};

function lengthOf(value: Value): number {
  return Array.isArray(value) ? value.length * CELL_BYTES : variableLength(value);
}

/** For values that are not null. */
function plainSpelling(type: DataType, { timeFormats = {}, zone = UTC }: WriteOptions): Spelling {
  if (type.kind === 'list' || type.kind === 'struct') return jsonSpelling(type);
  const format =
    type.kind === 'timestamp' || type.kind === 'date' || type.kind === 'time' ? timeFormats[type.kind] : '';
  const formatted = format ? timeFormatter(format) : undefined;
  if (type.kind === 'timestamp') {
    return (time) =>
      formatted?.(time as bigint, type.unit, zone) ?? `${timestampText(time as bigint, type.unit, UTC)}Z`;
  }
  if (!formatted) return (value) => valueText(type, value, UTC);
  if (type.kind === 'time') return (time) => formatted(time as bigint, type.unit, UTC);
  return (days) => formatted(BigInt(days as number) * NANOS_PER_DAY, 'nanosecond', UTC);
}

const JSON_TEXTS: readonly DataType['kind'][] = ['timestamp', 'date', 'time', 'duration', 'interval', 'binary'];

function memberSpellings(columns: readonly NamedType[], options: WriteOptions): Spelling[] {
  const keys = distinctNames(columns.map(({ name }) => name));
  return columns.map(({ type }, place): Spelling => {
    const [key, plain, json] = [JSON.stringify(keys[place]), plainSpelling(type, options), jsonSpelling(type)];
    const [isText, isReal] = [JSON_TEXTS.includes(type.kind), isFloat(type)];
    return (value) => {
      // A line break in stored JSON is white space, and would end a line of NDJSON.
      if (type.kind === 'json') return `${key}:${json(value).replace(/[\r\n]/g, ' ')}`;
      const asText = value !== null && (isText || (isReal && !Number.isFinite(value)));
      return `${key}:${asText ? JSON.stringify(plain(value)) : json(value)}`;
    };
  });
}
