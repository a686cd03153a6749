import { failure } from '../errors/error.ts';
import { typeName } from '../values/data-type.ts';
import type { Column, ColumnIndexes, Options } from './objects.ts';
import {
  count,
  flag,
  type GivenOptions,
  type OptionValue,
  oneOf,
  optionEntries,
  rate,
  readOption,
} from './option-values.ts';

export type IndexKind = keyof ColumnIndexes;

/** In the order in which `SHOW CREATE TABLE` lists them. */
export const INDEX_KINDS: readonly IndexKind[] = ['fulltext', 'skipping', 'inverted'];

type IndexOption = readonly [name: string, value: OptionValue, fallback: string];

const bloomOptions: readonly IndexOption[] = [
  ['false_positive_rate', rate, '0.01'],
  ['granularity', count(1), '10240'],
];

const optionsByKind: Record<IndexKind, readonly IndexOption[]> = {
  inverted: [],
  skipping: [...bloomOptions, ['type', oneOf('BLOOM'), 'BLOOM']],
  fulltext: [
    ['analyzer', oneOf('English', 'Chinese'), 'English'],
    ['backend', oneOf('bloom', 'tantivy'), 'bloom'],
    ['case_sensitive', flag, 'false'],
    ...bloomOptions,
  ],
};

/** `column` with an index of this kind, whose options are checked and filled in. */
export function withIndex(column: Column, kind: IndexKind, given: GivenOptions): Column {
  if (kind === 'fulltext' && column.type.kind !== 'string') {
    throw failure(
      'InvalidArguments',
      `A full-text index needs a string column, but "${column.name}" is ${typeName(column.type)}`,
    );
  }
  return { ...column, indexes: { ...column.indexes, [kind]: indexOptions(kind, given) } };
}

export function withoutIndex(column: Column, kind: IndexKind): Column {
  return { ...column, indexes: { ...column.indexes, [kind]: undefined } };
}

function indexOptions(kind: IndexKind, given: GivenOptions): Options {
  const known = optionsByKind[kind];
  const texts = new Map(optionEntries(given));
  for (const name of texts.keys()) {
    if (known.some(([candidate]) => candidate === name)) continue;
    const names = known.map(([candidate]) => candidate).join(', ') || 'none';
    throw failure('InvalidArguments', `The ${kind} index has no option '${name}'; it takes ${names}`);
  }
  return Object.fromEntries(
    known.map(([name, value, fallback]) => [name, readOption(name, value, texts.get(name) ?? fallback)]),
  );
}
