import { failure } from '../../errors/error.ts';
import { type BuilderKind, ColumnBuilder } from '../column-builder.ts';
import type { NamedColumn } from '../named-batch.ts';
import { SliceCache } from './slice-cache.ts';
import { type Source, tokens } from './source.ts';

/** Each costs far more memory than the few bytes that name it. */
const MAX_NAMES = 100_000;

/** The lines of one measurement. */
export class Measurement {
  readonly name: string;
  readonly id: number;
  readonly times: ColumnBuilder;
  readonly #shareRead: () => number;
  /** Where each row's line starts, for errors. */
  readonly offsets: number[] = [];
  readonly #columns: { readonly key: Key; readonly builder: ColumnBuilder }[] = [];
  /** The first field of the last line. */
  next: Key | undefined = undefined;
  /** For each row, its series: see `KnownSeries`. */
  readonly series: number[] = [];

  constructor(name: string, id: number, bodyBytes: number) {
    this.#shareRead = () => this.offsets.at(-1)! / bodyBytes;
    this.times = new ColumnBuilder('int64', this.#shareRead);
    this.name = name;
    this.id = id;
  }

  addColumn(key: Key, kind: BuilderKind): ColumnBuilder {
    const builder = new ColumnBuilder(kind, this.#shareRead);
    this.#columns.push({ key, builder });
    return builder;
  }

  columns(): NamedColumn[] {
    return this.#columns
      .filter(({ builder }) => builder.length > 0)
      .map(({ key, builder }) => ({ name: key.name, role: key.role, ...builder.finish(this.offsets.length) }));
  }
}

/** A tag or a field of one measurement. */
export class Key {
  readonly name: string;
  readonly id: number;
  readonly role: NamedColumn['role'];
  /** Where the body first spells it, if it is a field. */
  readonly start: number;
  readonly length: number;
  readonly #measurement: Measurement;
  readonly #builders = new Map<BuilderKind, ColumnBuilder>();
  #lastKind: BuilderKind | undefined;
  #lastBuilder: ColumnBuilder | undefined;
  /** The last row that has a value for it. */
  lastRow = -1;
  /** The field that followed it the last time, and most likely will again. */
  next: Key | undefined = undefined;

  constructor(measurement: Measurement, key: Pick<Key, 'name' | 'id' | 'role' | 'start' | 'length'>) {
    this.#measurement = measurement;
    this.name = key.name;
    this.id = key.id;
    this.role = key.role;
    this.start = key.start;
    this.length = key.length;
  }

  builder(kind: BuilderKind): ColumnBuilder {
    if (kind !== this.#lastKind) {
      this.#lastKind = kind;
      this.#lastBuilder = this.#builders.get(kind) ?? this.#measurement.addColumn(this, kind);
      this.#builders.set(kind, this.#lastBuilder);
    }
    return this.#lastBuilder!;
  }

  /** Makes way for a value in `row`: of two on one line, the later counts. */
  claim(row: number): void {
    if (this.lastRow === row) this.#lastBuilder!.dropLast();
    this.lastRow = row;
  }
}

/** A request's measurements and keys. It finds fields and strings by their bytes, and decodes only new ones. */
export class Names {
  readonly measurements: Measurement[] = [];
  readonly keys: Key[] = [];
  readonly #source: Source;
  readonly #cache: SliceCache;
  /** The cache forgets, and one name can be escaped in several ways, so this decides what is the same. */
  readonly #ids = new Map<string, number>();

  constructor(source: Source) {
    this.#source = source;
    this.#cache = new SliceCache(source);
  }

  /** `at` is for errors. */
  measurement(name: string, at: number): Measurement {
    const id = this.#idOf(scopes.measurements, name, this.measurements.length, at);
    this.measurements[id] ??= new Measurement(name, id, this.#source.length);
    return this.measurements[id];
  }

  /** Call once for each tag, when it is first met, which gives it its place among the columns. */
  tag(measurement: Measurement, name: string, at: number): Key {
    const id = this.#idOf(scopes.tagsOf(measurement), name, this.keys.length, at);
    this.keys[id] = new Key(measurement, { name, id, role: 'tag', start: 0, length: 0 });
    this.keys[id].builder('string');
    return this.keys[id];
  }

  field(measurement: Measurement, start: number, end: number): Key {
    const scope = scopes.fieldsOf(measurement);
    let id = this.#cache.find(scope, start, end);
    if (id < 0) {
      const name = this.#source.textOf(tokens.key, start, end);
      id = this.#idOf(scope, name, this.keys.length, start);
      this.keys[id] ??= new Key(measurement, { name, id, role: 'field', start, length: end - start });
      this.#cache.remember(start, end, id);
    }
    return this.keys[id]!;
  }

  /** The code of a field's string, in that field's column of strings. */
  code(key: Key, start: number, end: number): number {
    const code = this.#cache.find(scopes.valuesOf(key), start, end);
    if (code >= 0) return code;
    const text = this.#source.textOf(tokens.string, start, end);
    return this.#cache.remember(start, end, key.builder('string').addEntry(text));
  }

  checkCount(names: number, at: number): void {
    if (names <= MAX_NAMES) return;
    throw failure(
      'RequestTooLarge',
      `${this.#source.locate(at)}: the request names over ${MAX_NAMES} tables and columns; send it in smaller requests`,
    );
  }

  #idOf(scope: number, name: string, nextId: number, at: number): number {
    const scoped = `${scope} ${name}`;
    if (!this.#ids.has(scoped)) this.#ids.set(scoped, nextId);
    this.checkCount(this.#ids.size, at);
    return this.#ids.get(scoped)!;
  }
}

/** Separate numbers for the places in which the same bytes mean different things. */
const scopes = {
  measurements: 0,
  tagsOf: (measurement: Measurement) => 4 * measurement.id + 1,
  fieldsOf: (measurement: Measurement) => 4 * measurement.id + 2,
  valuesOf: (key: Key) => 4 * key.id + 3,
};
