import { excerpt } from '../../errors/excerpt.ts';
import { groupBy } from '../../values/group-by.ts';
import { invalid } from '../options.ts';

/** A `%{…}` and the text that follows it. */
export interface Key {
  readonly modifier: '' | '+' | '?' | '*' | '&';
  readonly name: string;
  /** Among the keys that are appended to one field. */
  readonly order: number;
  /** Repeats of the delimiter are passed over. */
  readonly padded: boolean;
  /** Empty only at the end of the pattern. */
  readonly delimiter: string;
}

export interface DissectPattern {
  readonly prefix: string;
  readonly keys: readonly Key[];
  /** Each with the indexes of the keys whose values make it up. */
  readonly fields: readonly { readonly name: string; readonly keys: readonly number[] }[];
  /** Fields whose names also come from the text: the indexes of a `*` key and of its `&` key. */
  readonly references: readonly { readonly name: number; readonly value: number }[];
}

export function parseDissectPattern(pattern: string): DissectPattern {
  const [prefix, ...pieces] = pattern.split('%{');
  if (pieces.length === 0) throw invalid('the pattern has no key such as %{name}');
  const keys = pieces.map((piece, index) => parseKey(piece, index === pieces.length - 1));
  return { prefix: prefix!, keys, fields: fieldsOf(keys), references: referencesOf(keys) };
}

function parseKey(piece: string, isLast: boolean): Key {
  const close = piece.indexOf('}');
  if (close < 0) throw invalid(`${excerpt(`%{${piece}`)} has no closing brace`);
  const shown = excerpt(`%{${piece.slice(0, close + 1)}`);
  const delimiter = piece.slice(close + 1);
  if (delimiter === '' && !isLast) throw invalid(`${shown} needs a delimiter before the next key`);
  const [, modifier, name, order, padded] = /^([+?*&]?)(.*?)(?:\/(\d{1,9}))?(->)?$/s.exec(piece.slice(0, close))!;
  if (order && modifier !== '+') throw invalid(`${shown} has an order, which only a key with + takes`);
  if (!name && modifier && modifier !== '?') throw invalid(`${shown} needs a name`);
  return {
    modifier: (name ? modifier : '?') as Key['modifier'],
    name: name!,
    // The key without + comes first, wherever it stands.
    order: modifier === '+' ? Number(order ?? 0) : -1,
    padded: padded !== undefined,
    delimiter,
  };
}

function indexesWith(keys: readonly Key[], ...modifiers: Key['modifier'][]): number[] {
  return keys.flatMap(({ modifier }, index) => (modifiers.includes(modifier) ? index : []));
}

function fieldsOf(keys: readonly Key[]): DissectPattern['fields'] {
  return [...groupBy(indexesWith(keys, '', '+'), (index) => keys[index]!.name)].map(([name, indexes]) => {
    if (indexes.filter((index) => keys[index]!.modifier === '').length > 1) {
      throw invalid(`the key ${excerpt(name)} appears twice; join the two with %{+key}, or skip one with %{?key}`);
    }
    return { name, keys: indexes.sort((a, b) => keys[a]!.order - keys[b]!.order) };
  });
}

/** Keys of the same name belong together, and the others pair up in order. */
function referencesOf(keys: readonly Key[]): DissectPattern['references'] {
  const free = new Set(indexesWith(keys, '*', '?'));
  const take = (test: (key: Key) => boolean) => {
    const index = [...free].find((candidate) => test(keys[candidate]!));
    return index !== undefined && free.delete(index) ? index : undefined;
  };
  const references = indexesWith(keys, '&')
    .map((value) => ({ value, name: take(({ name }) => name === keys[value]!.name) }))
    .map(({ value, name }) => ({ value, name: name ?? take(({ modifier }) => modifier === '*') ?? -1 }));
  if (references.some(({ name }) => name < 0) || take(({ modifier }) => modifier === '*') !== undefined) {
    throw invalid('each %{*key} needs a %{&key} for its value, and the other way round');
  }
  return references;
}
