import { excerpt } from '../../errors/excerpt.ts';
import { KnownSeries, type KnownTag } from './known-series.ts';
import type { Key, Measurement, Names } from './measurements.ts';
import { COMMA, EQUALS, type Source, tokens } from './source.ts';

/** Room for about 150,000 series of ten tags. */
const MAX_KNOWN_BYTES = 48 * 2 ** 20;

let known = new KnownSeries();

/** A tag's column in one request. */
interface TagColumn {
  readonly tag: KnownTag;
  readonly key: Key;
  readonly measurement: Measurement;
  count: number;
  codes: Int32Array;
  /** Absent where every row has the tag. */
  rows: Int32Array | undefined;
  /** For each of this column's codes, the tag's own. */
  readonly used: number[];
}

/** A request's rows that have one set of tags. */
interface Shape {
  readonly measurement: Measurement;
  readonly columns: readonly TagColumn[];
  rowCount: number;
}

const NO_CODES = new Int32Array(0);

/**
 * Reads series keys: a measurement and its tags. Most lines repeat one, and then cost a single look-up,
 * or a single comparison where series come round in the same order. A request is read without a pause.
 */
export class SeriesReader {
  readonly #source: Source;
  readonly #names: Names;
  readonly #known = known;
  /** By tag set. */
  readonly #shapes = new Map<number, Shape>();
  readonly #columns = new Map<KnownTag, TagColumn>();
  #series = -1;
  #expected = -1;
  #tagSet = -1;
  #shape: Shape | undefined;

  constructor(source: Source, names: Names) {
    this.#source = source;
    this.#names = names;
  }

  /** Where the line's key ends. */
  endOfKey(start: number): number {
    this.#expected = this.#known.expectedAfter(this.#series, this.#source, start);
    return this.#expected < 0 ? this.#source.endOfSeriesKey(start) : start + this.#known.keyLengthOf(this.#expected);
  }

  /** Starts a row with the key that `endOfKey` has just seen, which a space follows. */
  startRow(start: number, end: number): Measurement {
    const series = this.#expected < 0 ? this.#lookUp(start, end) : this.#expected;
    this.#series = series;
    const shape = this.#shapeOf(series, start);
    shape.rowCount++;
    shape.measurement.offsets.push(start);
    shape.measurement.series.push(series);
    return shape.measurement;
  }

  /** Gives each tag its column, once every line is read. */
  finish(): void {
    for (const { columns, rowCount } of this.#shapes.values()) for (const column of columns) column.count += rowCount;
    for (const column of this.#columns.values()) {
      column.codes = new Int32Array(column.count);
      if (column.count < column.measurement.series.length) column.rows = new Int32Array(column.count);
      column.count = 0;
    }
    try {
      for (const { series } of this.#names.measurements) this.#fillColumns(series);
    } finally {
      for (const { tag, used } of this.#columns.values()) for (const code of used) tag.places[code] = 0;
    }
    for (const { tag, key, codes, rows, used } of this.#columns.values()) {
      const builder = key.builder('string');
      for (const code of used) builder.addEntry(tag.values.entries[code] as string);
      builder.setCodes(codes, rows);
    }
  }

  #fillColumns(series: readonly number[]): void {
    const { list } = this.#known;
    for (let row = 0; row < series.length; row++) {
      const { columns } = this.#shapeOf(series[row]!, 0);
      const codes = this.#known.codesOf(series[row]!);
      for (let index = 0; index < columns.length; index++) {
        const column = columns[index]!;
        const { places } = column.tag;
        const code = list[codes + index]!;
        if (places[code] === 0) places[code] = column.used.push(code);
        if (column.rows) column.rows[column.count] = row;
        column.codes[column.count++] = places[code]! - 1;
      }
    }
  }

  #shapeOf(series: number, at: number): Shape {
    const tagSet = this.#known.tagSetOf(series);
    if (tagSet !== this.#tagSet) {
      this.#shape = this.#shapes.get(tagSet) ?? this.#newShape(tagSet, at);
      this.#tagSet = tagSet;
    }
    return this.#shape!;
  }

  #newShape(tagSet: number, at: number): Shape {
    const { measurement: name, tags } = this.#known.tagSets[tagSet]!;
    const measurement = this.#names.measurement(name, at);
    const columns = tags.map((tag) => {
      const key = this.#columns.has(tag) ? undefined : this.#names.tag(measurement, tag.name, at);
      if (key) this.#columns.set(tag, { tag, key, measurement, count: 0, codes: NO_CODES, rows: undefined, used: [] });
      return this.#columns.get(tag)!;
    });
    const seen = new Set<KnownTag>();
    const twice = tags.find((tag) => seen.size === seen.add(tag).size);
    if (twice) throw this.#source.malformed(at, `the tag ${excerpt(twice.name)} appears twice; keep one`);
    this.#shapes.set(tagSet, { measurement, columns, rowCount: 0 });
    return this.#shapes.get(tagSet)!;
  }

  #lookUp(start: number, end: number): number {
    const hash = this.#source.hash(0, start, end);
    let series = this.#known.find(hash, this.#source, start);
    if (series < 0) {
      series = this.#decode(hash, start, end);
      // This request goes on with it, and the next starts afresh.
      if (this.#known === known && known.bytes > MAX_KNOWN_BYTES) known = new KnownSeries();
    }
    this.#known.follow(this.#series, series);
    return series;
  }

  #decode(hash: number, start: number, end: number): number {
    const source = this.#source;
    const textOf = source.textsIn(start, end);
    let at = source.endOf(tokens.measurement, start);
    if (at === start) throw source.malformed(start, 'the line has no measurement before its first comma');
    const measurement = textOf(tokens.measurement, start, at);
    const pairs: string[] = [];
    while (source.byteAt(at) === COMMA) {
      const keyStart = at + 1;
      const keyEnd = source.endOf(tokens.key, keyStart);
      if (keyEnd === keyStart) throw source.malformed(at, 'a comma is not followed by the name of a tag');
      const name = textOf(tokens.key, keyStart, keyEnd);
      at = source.byteAt(keyEnd) === EQUALS ? source.endOf(tokens.tagValue, keyEnd + 1) : keyEnd;
      if (at <= keyEnd + 1) {
        const advice =
          'write name=value or leave the tag out, and put a backslash before a comma or a space in a name or a value';
        throw source.malformed(keyStart, `the tag ${excerpt(name)} has no value; ${advice}`);
      }
      this.#names.checkCount(pairs.push(name, textOf(tokens.tagValue, keyEnd + 1, at)) / 2, start);
    }
    return this.#known.add(hash, source.bytes.subarray(start, end + 1), measurement, pairs);
  }
}
