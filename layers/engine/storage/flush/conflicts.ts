import { isInteger } from '../../values/data-type.ts';
import type { TimeRange } from '../../values/time-range.ts';
import { encodeValue } from '../../values/value.ts';
import { DictionaryBuilder, type Vector, valueAt } from '../../values/vector.ts';
import { timeRangeOf } from '../batch.ts';
import { Operation } from '../operation.ts';
import { KeyHashes } from '../series/key-hashes.ts';

/** The time range that holds every delete and every repeated key of a file's rows, if there are any. */
export function findConflicts(
  tags: readonly Vector[],
  times: BigInt64Array,
  operations: Int8Array,
): TimeRange | undefined {
  // SQL holds a month equal to 30 days, which their texts are not.
  if (tags.some(({ type }) => type.kind === 'interval')) return timeRangeOf(times);
  // Rows that differ in some of their tags differ in their keys. A metric's series id tells nearly all of them
  // apart, which spares a pass over each of the hundreds of labels that a physical table can have.
  if (tags.some(({ type }) => type.kind === 'uint64')) {
    const integers = tags.filter(({ type }) => isInteger(type));
    if (!conflictsBy(integers, times, operations)) return undefined;
  }
  return conflictsBy(tags, times, operations);
}

function conflictsBy(tags: readonly Vector[], times: BigInt64Array, operations: Int8Array): TimeRange | undefined {
  const hashes = new KeyHashes(times);
  for (const words of tags.flatMap((tag) => wordsOf(tag) ?? [distinctCodes(tag, times.length)])) hashes.add(words);
  const conflicts = hashes.repeats();
  for (let row = 0; row < times.length; row++) if (operations[row] === Operation.delete) conflicts.push(row);
  return conflicts.length > 0 ? timeRangeOf(BigInt64Array.from(conflicts, (row) => times[row]!)) : undefined;
}

/** Each 32-bit word of a wide integer without nulls, which needs no dictionary. */
function wordsOf(tag: Vector): Int32Array[] | undefined {
  if (tag.layout !== 'fixed' || tag.valid || !isInteger(tag.type) || tag.values.BYTES_PER_ELEMENT < 4) return undefined;
  const { buffer, byteOffset, length, BYTES_PER_ELEMENT } = tag.values;
  const width = BYTES_PER_ELEMENT / 4;
  const words = new Int32Array(buffer, byteOffset, length * width);
  return Array.from({ length: width }, (_, word) => {
    const column = new Int32Array(length);
    for (let row = 0; row < length; row++) column[row] = words[row * width + word]!;
    return column;
  });
}

/** Equal for equal values. The strings of a joined batch already have such codes. */
function distinctCodes(tag: Vector, rowCount: number): Int32Array {
  if (tag.layout === 'dictionary' && tag.type.kind !== 'binary') return tag.codes;
  const dictionary = new DictionaryBuilder();
  return new Int32Array(rowCount).map((_, row) => {
    const value = valueAt(tag, row);
    return value === null ? -1 : dictionary.codeOf(value instanceof Uint8Array ? encodeValue(value) : value);
  });
}
