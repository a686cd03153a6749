import { JsonReader } from '../../values/json-reader.ts';
import { type Cell, LongNumber } from './records.ts';

/** Not JSON, but what Python writes for these floats. */
const NOT_FINITE = /NaN|-?Infinity/y;
/** A float gives back any number of up to 15 digits. */
const EXACT_LENGTH = 16;

/** The members of the object at which `outer` stands in `text`. It throws a `JsonFault`. */
export function readRow(outer: JsonReader, text: string): [name: string, cell: Cell][] {
  // A reader's limits are then those of this row alone.
  const reader = new JsonReader(text);
  reader.offset = outer.offset;
  if (!reader.take('{')) throw reader.expected('a row, which is an object such as {"time": …},');
  const members: [string, Cell][] = [];
  for (let more = !reader.take('}'); more; more = reader.continues('}')) {
    if (!reader.hasMore() || text[reader.offset] !== '"') throw reader.expected('a key in double quotes');
    const name = String(reader.value(1));
    if (!reader.take(':')) throw reader.expected('a colon');
    members.push([name, readCell(reader, text)]);
  }
  outer.offset = reader.offset;
  return members;
}

function readCell(reader: JsonReader, text: string): Cell {
  reader.hasMore();
  const start = reader.offset;
  NOT_FINITE.lastIndex = start;
  if (NOT_FINITE.test(text)) {
    reader.offset = NOT_FINITE.lastIndex;
    return Number(text.slice(start, reader.offset));
  }
  const value = reader.value(1);
  const isLong = typeof value === 'number' && reader.offset - start > EXACT_LENGTH;
  return isLong ? new LongNumber(text.slice(start, reader.offset)) : value;
}
