import { excerpt } from '../../errors/excerpt.ts';
import { type DataType, types } from '../../values/data-type.ts';
import { isPlainInteger, plainNumber } from './numbers.ts';
import { type DateOrder, type DecimalMark, type ReadOptions, type Records, unreadable } from './records.ts';
import type { Evidence, Example } from './survey.ts';
import { type CountUnit, isCountUnit, likelyUnit } from './times.ts';

export interface SurveyedFile {
  readonly records: Records;
  readonly evidence: readonly Evidence[];
  readonly options: ReadOptions;
}

const SECOND_DIGITS: Readonly<Record<CountUnit, number>> = { s: 0, ms: 3, us: 6, ns: 9, excel: 0 };

const WITH_UNIT = /^[+-]?(?:\p{Sc} ?-?\d[\d.,]*|\d[\d.,]*(?:\s?[%°\p{Sc}]\w?|\s[\p{L}/]{1,4}))$/u;

/** One column of a file. Each question that the file leaves open throws, and names the setting that answers it. */
export class FileColumn {
  readonly name: string;
  readonly index: number;
  readonly seen: Evidence;
  /** The type that the file states. */
  readonly declared: DataType | undefined;
  readonly file: SurveyedFile;

  constructor(file: SurveyedFile, index: number) {
    this.file = file;
    this.index = index;
    this.name = file.records.names[index]!.trim() || `column_${index + 1}`;
    this.seen = file.evidence[index]!;
    this.declared = file.records.types?.[index];
  }

  problem({ place, text }: Example, problem: string): Error {
    const where = `${this.file.records.kind === 'parquet' ? 'Row' : 'Line'} ${place}`;
    return unreadable(`${where}, column ${excerpt(this.name)}: ${excerpt(text)} ${problem}`);
  }

  /** Whether most of it is dates or timestamps. */
  get holdsTimes(): boolean {
    if (this.declared && this.declared.kind !== 'string') return ['timestamp', 'date'].includes(this.declared.kind);
    return this.seen.times > this.seen.values / 2;
  }

  /** The narrowest type that holds every cell. */
  inferredType(): DataType {
    const { seen, declared } = this;
    const { records, options } = this.file;
    if (declared) return declared;
    if (seen.nested > 0) return types.json;
    const stray = (example: Example, kind: string) =>
      this.problem(
        example,
        `is not a ${kind}, as most of the column is; mend it, read it as no value with ${options.setting('null', 'TEXT')}, or keep the column as text with ${options.setting('types', `${this.name}=string`)}`,
      );
    const text = (example: Example, doubt: string) => {
      options.note(`The column ${excerpt(this.name)} is kept as text, since ${excerpt(example.text)} ${doubt}.`);
      return types.string;
    };
    const override = (type: string) => `${options.setting('types', `${this.name}=${type}`)} reads it so`;
    if (this.holdsTimes) {
      if (seen.version) return text(seen.version, `may not be a date; ${override('date')}`);
      if (seen.notTime) throw stray(seen.notTime, 'time');
      return seen.hasClock ? this.timestampType() : types.date;
    }
    // What JSON puts in quotes is text.
    if (seen.values === 0) return types.string;
    if (records.kind === 'json' && !seen.hasLiteral) {
      const isNumeric = seen.numbers === seen.values && !seen.hasCode && seen.notTime;
      return isNumeric ? text(isNumeric, `is a number in quotes; ${override('double')}`) : types.string;
    }
    if (seen.numbers === 0 && WITH_UNIT.test(seen.notNumber!.text)) return text(seen.notNumber!, 'has a unit');
    if (seen.booleans === seen.values) return types.boolean;
    if (seen.numbers <= seen.values / 2 || seen.hasCode) return types.string;
    if (seen.notNumber) throw stray(seen.notNumber, 'number');
    const mark = this.decimalMark();
    if (seen.hasFraction || (seen.eitherMark && this.#hasFractionWith(mark))) return types.float64;
    if (!seen.isTooLong) return types.int64;
    return seen.min >= 0 && seen.max < 2 ** 64 ? types.uint64 : types.string;
  }

  #hasFractionWith(mark: DecimalMark): boolean {
    return !isPlainInteger(plainNumber(this.seen.eitherMark!.text, mark)!);
  }

  /** The coarsest timestamp, from milliseconds on, that holds every cell. */
  timestampType(): DataType {
    if (this.declared?.kind === 'timestamp') return this.declared;
    const unit = this.countUnit();
    const counted = unit && unit !== 'excel' ? SECOND_DIGITS[unit] + this.seen.fractionDigits : 0;
    const digits = Math.max(counted, this.seen.timeDigits);
    return types.timestamp(digits > 6 ? 'nanosecond' : digits > 3 ? 'microsecond' : 'millisecond');
  }

  decimalMark(): DecimalMark {
    const { records, evidence, options } = this.file;
    if (this.declared && this.declared.kind !== 'string') return 'point';
    if (options.decimal) return options.decimal;
    const { needsMark, eitherMark } = this.seen;
    const numeric = evidence.filter((each) => each === this.seen || each.numbers === each.values);
    const [point, comma] = [numeric.some((each) => each.needsMark.point), numeric.some((each) => each.needsMark.comma)];
    const choice = `say which with ${options.setting('decimal', 'point')} or ${options.setting('decimal', 'comma')}`;
    if (needsMark.comma && point) {
      throw this.problem(needsMark.comma, `has a decimal comma, and other numbers have a decimal point; ${choice}`);
    }
    if (needsMark.point || needsMark.comma) return needsMark.point ? 'point' : 'comma';
    if (!eitherMark || point !== comma) return comma ? 'comma' : 'point';
    // Semicolons are what a spreadsheet writes where the comma is the decimal mark.
    if (!comma && records.delimiter !== ';' && !eitherMark.text.includes(',')) return 'point';
    throw this.problem(eitherMark, `may have a decimal mark or a mark between thousands; ${choice}`);
  }

  dateOrder(): DateOrder | undefined {
    const { dateOrder, setting } = this.file.options;
    const { orders, lastRuledOut, disagreements } = this.seen;
    if (dateOrder) return dateOrder;
    if (orders.length === 0) {
      throw this.problem(
        lastRuledOut!,
        'has its day and month in another order than the dates above it; write them all one way',
      );
    }
    const doubtful = orders.flatMap((a) => orders.flatMap((b) => disagreements.get(`${a} ${b}`) ?? []))[0];
    if (!doubtful) return orders[0];
    const choices = orders.map((order) => setting('date-order', order)).join(' or ');
    throw this.problem(
      doubtful,
      `is ambiguous, as its day and month could be in more than one order; say which with ${choices}`,
    );
  }

  /** What its numbers count, where they are times. */
  countUnit(): CountUnit | undefined {
    const { timeFormat, setting } = this.file.options;
    const { numbers, times, values, min, max, notTime } = this.seen;
    if (numbers === 0 || times === values) return undefined;
    const unit = isCountUnit(timeFormat) ? timeFormat : likelyUnit(min, max);
    if (unit) return unit;
    throw this.problem(
      notTime!,
      `is a time in no clear unit; name it with ${setting('time-format', 's')}, or ms, us, ns, excel, or a pattern such as %Y%m%d`,
    );
  }
}
