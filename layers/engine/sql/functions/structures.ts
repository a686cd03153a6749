import { failure } from '../../errors/error.ts';
import { type DataType, types } from '../../values/data-type.ts';
import type { Value } from '../../values/value.ts';
import { call, constant, type Expression } from '../plan/expression.ts';
import { joined, nativeCast, sql } from '../plan/sql.ts';
import { derived, type FunctionTable, scalar } from './entry.ts';
import { alike, anything, constantOf, family, int64, list, many, text } from './parameters.ts';

/** The functions behind the syntax of lists and structs: `[1, 2]`, `(1, 'a')`, `list[1]` and `struct['name']`. */

const struct = family('a struct', (type) => type.kind === 'struct', types.null);

export function itemType({ type }: { readonly type: DataType }): DataType {
  return type.kind === 'list' ? type.item : types.null;
}

function constantsOf(values: readonly Expression[]): Value[] | undefined {
  return values.every((value) => value.kind === 'constant') ? values.map((value) => value.value) : undefined;
}

function structOf(names: readonly string[], values: readonly Expression[]): Expression {
  const type: DataType = {
    kind: 'struct',
    fields: values.map((value, index) => ({ name: names[index]!, type: value.type })),
  };
  return call('struct', type, values, (holes) => sql`{${joined(holes.map((hole, index) => sql`f${index}: ${hole}`))}}`);
}

export function fieldOf(record: Expression, index: number): Expression {
  const { type } = record.type.kind === 'struct' ? record.type.fields[index]! : record;
  return call('field', type, [record], ([hole]) => sql`struct_extract_at(${hole}, ${index + 1})`);
}

export function namedField(record: Expression, name: unknown): Expression {
  const names = record.type.kind === 'struct' ? record.type.fields.map((field) => field.name) : [];
  if (names.includes(name as string)) return fieldOf(record, names.indexOf(name as string));
  throw failure('PlanQuery', `The struct has no field "${name}"; its fields are ${names.join(', ')}`);
}

const positional = derived([anything, many(anything)], (first, others) => {
  const values = [first, ...others];
  return structOf(
    values.map((_, index) => `c${index}`),
    values,
  );
});

export const structureFunctions: FunctionTable = {
  make_array: derived([many(alike)], (items) => {
    const type = types.list(items[0]?.type ?? types.null);
    const values = constantsOf(items);
    return values
      ? constant(type, values)
      : call('make_array', type, items, (holes) => nativeCast(sql`[${joined(holes)}]`, type));
  }),
  array_element: scalar([list, int64], itemType, (items, position) => sql`list_extract(${items}, ${position})`),
  struct: positional,
  row: positional,
  named_struct: derived([constantOf(text), anything, many(anything)], (name, value, others) => {
    const pairs = [name, value, ...others];
    const names = constantsOf(pairs.filter((_, index) => index % 2 === 0));
    if (pairs.length % 2 !== 0 || !names?.every((each) => typeof each === 'string')) {
      throw failure('PlanQuery', 'named_struct takes pairs of a constant name and a value');
    }
    return structOf(
      names,
      pairs.filter((_, index) => index % 2 === 1),
    );
  }),
  get_field: derived([struct, constantOf(text), many(constantOf(text))], (record, name, deeper) =>
    constantsOf([name, ...deeper])!.reduce(namedField, record),
  ),
};
