import { type DataType, types } from '../../../values/data-type.ts';
import type { Value } from '../../../values/value.ts';
import { type Cell, type Getter, optional, required, type SystemTable } from '../system-table.ts';

export const oidList = types.list(types.int32);
export const smallList = types.list(types.int16);
export const textList = types.list(types.string);

export const int = <Row>(get: Getter<Row>): Cell<Row> => required(types.int32, get);
export const small = <Row>(get: Getter<Row>): Cell<Row> => required(types.int16, get);
export const flag = <Row>(get: Getter<Row>): Cell<Row> => required(types.boolean, get);

/** Each mark with its type, and the value that says "does not apply". */
const MARKS = new Map<string, readonly [DataType, Value]>([
  ['', [types.string, null]],
  ['"', [types.string, '']],
  ['#', [types.int32, 0]],
  ['?', [types.boolean, false]],
  ['!', [types.boolean, true]],
  ['[]', [textList, null]],
  ['#[]', [oidList, null]],
  ['@', [types.timestamp('millisecond'), null]],
]);

/**
 * Columns that are the same in every row, since they are about things that Millrace does not have. A name's
 * ending gives the value: `#` is 0, `?` false, `!` true and `"` empty. With none, `[]`, `#[]` or `@` it is a
 * null of text, a list of text, a list of numbers or a time.
 */
export function inert(names: string): Record<string, Cell<unknown>> {
  return Object.fromEntries(
    names.split(/\s+/).map((marked) => {
      const name = /^\w+/.exec(marked)![0];
      const [type, value] = MARKS.get(marked.slice(name.length))!;
      return [name, optional(type, () => value)];
    }),
  );
}

export function emptyTable(names: string): SystemTable {
  const columns = Object.entries(inert(names)).map(([name, { type, nullable }]) => ({ name, type, nullable }));
  return { columns, rows: async () => [] };
}
