import { excerpt } from '../../errors/excerpt.ts';
import type { Measurement, Names } from './measurements.ts';
import { SliceCache } from './slice-cache.ts';
import { COMMA, EQUALS, type Source, tokens } from './source.ts';

/** Reads series keys: a measurement and its tags. Most lines repeat one, and then cost a single look-up. */
export class SeriesReader {
  readonly #source: Source;
  readonly #names: Names;
  readonly #cache: SliceCache;
  /** For each series: its measurement's id, the index at which it ends, then a key's id and a code for each tag. */
  readonly #series: number[] = [];

  constructor(source: Source, names: Names) {
    this.#source = source;
    this.#names = names;
    this.#cache = new SliceCache(source);
  }

  /** Starts a row with these tags. */
  startRow(start: number, end: number): Measurement {
    let at = this.#cache.find(0, start, end);
    if (at < 0) at = this.#cache.remember(0, start, end, this.#decode(start));
    const series = this.#series;
    const measurement = this.#names.measurements[series[at]!]!;
    const row = measurement.offsets.push(start) - 1;
    for (let tag = at + 2, last = series[at + 1]!; tag < last; tag += 2) {
      const key = this.#names.keys[series[tag]!]!;
      if (key.lastRow === row)
        throw this.#source.malformed(start, `the tag ${excerpt(key.name)} appears twice; keep one`);
      key.lastRow = row;
      key.builder('string').appendCode(row, series[tag + 1]!);
    }
    return measurement;
  }

  #decode(start: number): number {
    const source = this.#source;
    let at = source.endOf(tokens.measurement, start);
    if (at === start) throw source.malformed(start, 'the line has no measurement before its first comma');
    const measurement = this.#names.measurement(start, at);
    const index = this.#series.push(measurement.id, 0) - 2;
    while (source.byteAt(at) === COMMA) {
      const keyStart = at + 1;
      const keyEnd = source.endOf(tokens.key, keyStart);
      if (keyEnd === keyStart) throw source.malformed(at, 'a comma is not followed by the name of a tag');
      const key = this.#names.key(measurement, 'tag', keyStart, keyEnd);
      at = source.byteAt(keyEnd) === EQUALS ? source.endOf(tokens.tagValue, keyEnd + 1) : keyEnd;
      if (at <= keyEnd + 1) {
        const advice =
          'write name=value or leave the tag out, and put a backslash before a comma or a space in a name or a value';
        throw source.malformed(keyStart, `the tag ${excerpt(key.name)} has no value; ${advice}`);
      }
      this.#series.push(key.id, this.#names.code(key, keyEnd + 1, at));
    }
    this.#series[index + 1] = this.#series.length;
    return index;
  }
}
