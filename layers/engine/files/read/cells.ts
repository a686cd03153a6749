import { jsonText } from '../../ingest/logs/record.ts';
import { losslessConversion } from '../../ingest/lossless.ts';
import { NANOS_PER_DAY } from '../../values/calendar.ts';
import { conversion, isNumeric } from '../../values/cast.ts';
import { type DataType, isInteger, NANOS_PER, typeName, types } from '../../values/data-type.ts';
import { isStorableJson } from '../../values/json-reader.ts';
import { integerValue, parseDouble, parseExact, rescale } from '../../values/number.ts';
import { storableTimes } from '../../values/time-range.ts';
import { type TimeZone, UTC } from '../../values/time-zone.ts';
import type { Value } from '../../values/value.ts';
import type { FileColumn } from './column.ts';
import { isPlainInteger, plainNumber } from './numbers.ts';
import { type Cell, LongNumber } from './records.ts';
import { isNullWord, patternOf } from './survey.ts';
import { countedTime, readTime } from './times.ts';

/** Undefined for a cell that `type` cannot hold as it is. `text` is the cell's. */
type Reading = (text: string, cell: NonNullable<Cell>) => Value | undefined;

/** Gives a column's cells a type, and throws rather than round or drop one. */
export function cellReader(column: FileColumn, type: DataType): (cell: Cell | undefined, place: number) => Value {
  const { options, records } = column.file;
  const read = readingOf(column, type);
  const keepsWords =
    type.kind === 'string' || type.kind === 'binary' || (type.kind === 'json' && records.kind !== 'csv');
  const holdsNaN = type.kind === 'float32' || type.kind === 'float64';
  return (given, place) => {
    // Python's data frames write NaN for a missing value of any type.
    if (given === null || given === undefined || (!holdsNaN && records.kind === 'json' && Number.isNaN(given)))
      return null;
    const whole = textOf(given);
    const cell = given instanceof LongNumber ? Number(whole) : given;
    const text = keepsWords ? whole : whole.trim();
    if (whole === options.null || (!keepsWords && isNullWord(text))) return null;
    const value = read(text, cell);
    if (value !== undefined) return value;
    const advice =
      type.kind === 'timestamp' || type.kind === 'date'
        ? `it is finer than that, or no time in a known spelling; mend it, or give its pattern with ${options.setting('time-format', '%d.%m.%Y')}`
        : `mend it, or read it as no value with ${options.setting('null', 'TEXT')}`;
    throw column.problem({ place, text }, `does not fit ${typeName(type)}; ${advice}`);
  };
}

function textOf(cell: NonNullable<Cell>): string {
  if (cell instanceof LongNumber) return cell.text;
  if (cell instanceof Uint8Array) return Buffer.from(cell).toString('hex');
  if (typeof cell === 'object') return jsonText(cell);
  return Object.is(cell, -0) ? '-0.0' : String(cell);
}

function readingOf(column: FileColumn, type: DataType): Reading {
  const { kind } = column.file.records;
  if (isNumeric(type)) {
    const [mark, read] = [column.decimalMark(), numberReading(type)];
    return (text, cell) => {
      const plain = typeof cell === 'string' ? plainNumber(text, mark) : typeof cell === 'object' ? undefined : text;
      return plain === undefined ? undefined : read(plain, cell);
    };
  }
  switch (type.kind) {
    case 'timestamp': {
      const [read, step, { min, max }] = [
        timeReading(column, column.file.options.zone),
        NANOS_PER[type.unit],
        storableTimes(type.unit),
      ];
      return (text) => {
        const nanos = read(text);
        const time = nanos !== undefined && nanos % step === 0n ? nanos / step : undefined;
        return time !== undefined && time >= min && time <= max ? time : undefined;
      };
    }
    case 'date': {
      const read = timeReading(column, UTC);
      return (text) => {
        const nanos = read(text);
        return nanos !== undefined && nanos % NANOS_PER_DAY === 0n ? Number(nanos / NANOS_PER_DAY) : undefined;
      };
    }
    case 'string': {
      const fromBytes = conversion(types.binary, type, UTC)!;
      return (text, cell) => (cell instanceof Uint8Array ? fromBytes(cell) : text);
    }
    case 'json':
      return (text, cell) => {
        if (typeof cell === 'string' && kind === 'json') return JSON.stringify(cell);
        return isStorableJson(text) ? text : undefined;
      };
    case 'binary':
      if (column.declared?.kind === 'string') return (text) => Buffer.from(text);
      return (text) => (text.length % 2 === 0 && /^[\da-f]*$/i.test(text) ? Buffer.from(text, 'hex') : undefined);
    default:
      return conversion(types.string, type, UTC) ?? (() => undefined);
  }
}

function numberReading(type: DataType): Reading {
  if (type.kind === 'decimal') return losslessConversion(types.string, type, false)!;
  if (isInteger(type)) {
    return (plain, cell) => {
      if (typeof cell === 'number' && !Number.isSafeInteger(cell)) return undefined;
      if (isPlainInteger(plain)) return integerValue(type, BigInt(plain));
      const exact = parseExact(plain);
      const whole = exact && rescale(exact, 0);
      const isWhole = exact && rescale({ unscaled: whole!, scale: 0 }, exact.scale) === exact.unscaled;
      return isWhole ? integerValue(type, whole!) : undefined;
    };
  }
  return (plain, cell) => {
    const double = parseDouble(plain);
    const value = double !== undefined && type.kind === 'float32' ? Math.fround(double) : double;
    if (value === undefined || (!Number.isFinite(value) && /\d/.test(plain))) return undefined;
    // A long integer is an id more often than a measurement, and has to read back the same.
    const isLong = plain.length > 15 && typeof cell !== 'number' && isPlainInteger(plain);
    return isLong && BigInt(value) !== BigInt(plain) && String(value) !== plain ? undefined : value;
  };
}

function timeReading(column: FileColumn, zone: TimeZone): (text: string) => bigint | undefined {
  const [pattern, order, unit] = [patternOf(column.file.options), column.dateOrder(), column.countUnit()];
  const mark = unit && column.decimalMark();
  return (text) => {
    const number = mark && plainNumber(text, mark);
    return pattern?.(text, zone) ?? (unit && number ? countedTime(number, unit, zone) : readTime(text, order, zone));
  };
}
