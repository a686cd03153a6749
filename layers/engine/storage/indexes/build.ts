import type { Column, Table } from '../../catalog/objects.ts';
import { type DataType, isInteger } from '../../values/data-type.ts';
import { encodeValue, type Value } from '../../values/value.ts';
import type { DataFile, FilterKind, IndexFilter } from '../manifest/data-file.ts';
import { BloomBuilder } from './bloom.ts';
import { keysOfText } from './terms.ts';

const DEFAULT_FALSE_POSITIVE_RATE = 0.01;
/** Format 1 has no checksums. Its filters count as missing, so they are not trusted and compaction replaces them. */
const FORMAT = 2;

export interface IndexSpec {
  readonly column: Column;
  readonly kind: FilterKind;
  readonly falsePositiveRate: number;
}

/** Whether equal values of this type always have one `encodeValue` text, also when DuckDB hands them over. */
function hasKeys(type: DataType): boolean {
  return isInteger(type) || ['string', 'boolean', 'timestamp', 'float64'].includes(type.kind);
}

/** The filters that a table's files should have. An inverted and a skipping index are the same filter. */
export function indexSpecsOf(table: Table): IndexSpec[] {
  return table.columns.flatMap((column) => {
    const { inverted, skipping, fulltext } = column.indexes ?? {};
    const declared = [
      ['values', hasKeys(column.type) && (skipping ?? inverted)],
      ['terms', column.type.kind === 'string' && fulltext],
    ] as const;
    return declared.flatMap(([kind, options]) =>
      options
        ? [{ column, kind, falsePositiveRate: Number(options.false_positive_rate ?? DEFAULT_FALSE_POSITIVE_RATE) }]
        : [],
    );
  });
}

export function findFilter(file: DataFile, column: number, kind: FilterKind): IndexFilter | undefined {
  return file.index?.filters.find((filter) => filter.column === column && filter.kind === `${kind}-${FORMAT}`);
}

/** The file's filters that this release reads. */
export function usableFilters(file: DataFile): IndexFilter[] {
  return file.index?.filters.filter(({ kind }) => kind.endsWith(`-${FORMAT}`)) ?? [];
}

/** Builds one filter of one file. */
export class IndexBuilder {
  readonly #spec: IndexSpec;
  readonly #bloom = new BloomBuilder();

  constructor(spec: IndexSpec) {
    this.#spec = spec;
  }

  add(values: Iterable<Value>): void {
    let last: Value = null;
    for (const value of values) {
      if (value === null || Object.is(value, last)) continue;
      last = value;
      if (this.#spec.kind === 'values') this.#bloom.add(encodeValue(value));
      else for (const key of keysOfText(value as string)) this.#bloom.add(key);
    }
  }

  /** `place` stores the bytes, and returns their offset in the object. */
  finish(place: (bytes: Uint8Array) => number): IndexFilter {
    const { column, kind, falsePositiveRate } = this.#spec;
    const { bytes, probes } = this.#bloom.finish(falsePositiveRate);
    return {
      column: column.id,
      kind: `${kind}-${FORMAT}`,
      offset: place(bytes),
      length: bytes.length,
      probes,
    };
  }
}
