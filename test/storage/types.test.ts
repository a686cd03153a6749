import { readFile } from 'node:fs/promises';
import { join } from 'node:path';
import { parquetMetadata, parquetReadObjects } from 'hyparquet';
import { afterAll, expect, test } from 'vitest';
import { addColumns } from '../../layers/engine/catalog/add-columns.ts';
import { changeColumnType, dropColumn } from '../../layers/engine/catalog/alter-columns.ts';
import { literal } from '../../layers/engine/executor/representation.ts';
import { types } from '../../layers/engine/values/data-type.ts';
import { storableTimes } from '../../layers/engine/values/time-range.ts';
import { startStorage } from '../support/storage.ts';

// DuckDB reads these characters in a path as a pattern, a partition and the end of a string.
const store = await startStorage({ prefix: "millrace [a*] k=v it's-" });
afterAll(() => store.close());

const ts = { name: 'ts', type: types.timestamp('millisecond') };
const times = (unit) => [types.timestamp(unit), [...Object.values(storableTimes(unit)), -1n, 0n, 1_700_000_001n]];
const samples = {
  boolean: [types.boolean, [true, false, true]],
  int8: [types.int8, [-128, 127]],
  int16: [types.int16, [-32768, 32767]],
  int32: [types.int32, [-(2 ** 31), 2 ** 31 - 1]],
  int64: [types.int64, [-(2n ** 63n), 2n ** 63n - 1n, 2n ** 53n + 1n]],
  uint8: [types.uint8, [0, 255]],
  uint16: [types.uint16, [0, 65535]],
  uint32: [types.uint32, [0, 2 ** 32 - 1]],
  uint64: [types.uint64, [0n, 2n ** 64n - 1n]],
  float32: [types.float32, [1.5, Number.NaN, Number.NEGATIVE_INFINITY]],
  float64: [types.float64, [0.1, Number.NaN, Number.POSITIVE_INFINITY, 5e-324]],
  string: [types.string, ['', "it's\0\n", '\ufeffmarked', '😀', 'x'.repeat(70_000)]],
  binary: [types.binary, [new Uint8Array(), Uint8Array.of(0, 255, 10)]],
  json: [types.json, ['{"a":[1,null]}']],
  date: [types.date, [-719_162, 0, 20_000]],
  narrowDecimal: [types.decimal(4, 2), [-9999n, 150n]],
  decimal: [types.decimal(18, 3), [1n - 10n ** 18n, 1n]],
  wideDecimal: [types.decimal(38, 10), [1n - 10n ** 38n, 10n ** 38n - 1n]],
  interval: [types.interval, [{ months: -14, days: 3, nanos: -90_000_000_001_000n }]],
  seconds: times('second'),
  milliseconds: times('millisecond'),
  microseconds: times('microsecond'),
  nanoseconds: times('nanosecond'),
};

test.each(Object.entries(samples))(
  '%s values are exact as tags and fields, also after compaction',
  async (name, [type, given]) => {
    const values = [...given, null];
    await store.create(name, { columns: [ts, { name: 'tag', type }, { name: 'field', type }], primaryKey: ['tag'] });
    // Twice, so that the rows are merged by key, and the WAL carries both of its layouts for text.
    const rows = values.map((value, index) => ({ ts: BigInt(index), tag: value, field: value }));
    await store.put(name, rows);
    await store.put(name, [...rows, ...rows]);
    const expected = `[${values.map((value) => literal(type, value)).join(', ')}][c1 + 1]`;
    const select = (sql) =>
      `SELECT c1, c2 IS NOT DISTINCT FROM ${expected}, c3 IS NOT DISTINCT FROM ${expected} FROM (${sql}) ORDER BY 1`;
    const allEqual = rows.map((row) => ({ ts: row.ts, tag: true, field: true }));
    expect((await store.scan(name, { select })).rows).toEqual(allEqual);
    await store.compact(name);
    expect((await store.scan(name, { select })).rows).toEqual(allEqual);
  },
);

test.each(['second', 'millisecond', 'microsecond', 'nanosecond'])(
  'a time index holds its whole range of %ss',
  async (unit) => {
    const name = `index_${unit}`;
    const { min, max } = storableTimes(unit);
    await store.create(name, { columns: [{ name: 'ts', type: types.timestamp(unit) }], primaryKey: [] });
    await store.put(name, [{ ts: max }, { ts: -1n }, { ts: min }, { ts: max }]);
    await store.compact(name);
    const { rows } = await store.scan(name, { select: (sql) => `SELECT * FROM (${sql}) ORDER BY 1` });
    expect(rows).toEqual([{ ts: min }, { ts: -1n }, { ts: max }]);
    await expect(store.put(name, [{ ts: 0n }, { ts: max + 1n }])).rejects.toThrow(`row 2 has ${max + 1n}`);
  },
);

test('a null in a NOT NULL column stores nothing of the write', async () => {
  await store.create('strict', { columns: [ts, { name: 'a', type: types.int32, nullable: false }], primaryKey: [] });
  await expect(store.put('strict', [{ ts: 1n, a: 1 }, { ts: 2n }])).rejects.toThrow(
    '"a" of table "strict" is NOT NULL',
  );
  expect(await store.rows('strict')).toEqual([]);
});

test('another reader opens a compacted file, and finds real names, field ids and sorted rows', async () => {
  const fields = ['Cpu "1"', 'cpu "1"', '__sequence'].map((name) => ({ name, type: types.int32 }));
  await store.create('plain', { columns: [{ name: 'host', type: types.string }, ts, ...fields] });
  await store.put('plain', [{ host: 'b', ts: 1n, 'Cpu "1"': 1, 'cpu "1"': 2, __sequence: 3 }]);
  await store.put('plain', [{ host: 'a', ts: 2n }]);
  await store.flush('plain');
  const open = async () => {
    const [{ object }] = await store.files('plain');
    return new Uint8Array(await readFile(join(store.platform.objects.folder, object))).buffer;
  };
  expect((await parquetReadObjects({ file: await open() })).map((row) => row.c1)).toEqual(['b', 'a']);

  await store.compact('plain');
  const { schema } = parquetMetadata(await open());
  expect(schema.slice(1, 6).map(({ name, field_id }) => [field_id, name])).toEqual([
    [1, 'host'],
    [2, 'ts'],
    [3, 'Cpu "1"'],
    [4, 'cpu "1"_4'],
    [5, '__sequence_5'],
  ]);
  expect(schema[2].logical_type).toMatchObject({ type: 'TIMESTAMP', unit: 'MILLIS' });
  expect((await store.rows('plain')).map((row) => Object.values(row))).toEqual([
    ['a', 2n, null, null, null],
    ['b', 1n, 1, 2, 3],
  ]);
});

test('older rows read the same through schema changes, before and after compaction', async () => {
  const add = (spec) => store.alter('changed', (table, state) => addColumns(state, table, [spec]).put[0]);
  await store.create('changed');
  await store.put('changed', [{ host: 'a', ts: 1n, a: 1, b: 1 }]);
  await store.alter('changed', (table) => changeColumnType(table, 'a', types.string, undefined));
  await store.alter('changed', (table) => dropColumn(table, 'b'));
  await add({ name: 'b', type: types.int32, default: { kind: 'value', text: '7', value: '7' } });
  await store.put('changed', [
    { host: 'a', ts: 2n, a: 'two', b: null },
    { host: 'a', ts: 3n, a: '3', b: 3 },
  ]);
  await store.alter('changed', (table) => changeColumnType(table, 'a', types.float64, undefined));
  await store.alter('changed', (table) => changeColumnType(table, 'b', types.string, undefined));
  const expected = [
    { host: 'a', ts: 1n, a: 1, b: '7' },
    { host: 'a', ts: 2n, a: null, b: null },
    { host: 'a', ts: 3n, a: 3, b: '3' },
  ];
  const select = (sql) => `SELECT * FROM (${sql}) ORDER BY 2`;
  expect((await store.scan('changed', { select })).rows).toEqual(expected);
  await store.compact('changed');
  expect((await store.scan('changed', { select })).rows).toEqual(expected);
});

test.each(
  [
    [types.float64, -1.9, types.int8, -1],
    [types.int32, 300, types.int8, null],
    [types.string, '2024-01-02 03:04:05.123456789', types.timestamp('nanosecond'), 1_704_164_645_123_456_789n],
    [types.string, 'soon', types.timestamp('second'), null],
    [types.string, 'infinity', types.timestamp('second'), null],
    [types.timestamp('millisecond'), -1n, types.timestamp('second'), -1n],
    [types.int64, 2n ** 63n - 1n, types.timestamp('millisecond'), null],
    [types.int64, 2n ** 63n - 1n, types.timestamp('nanosecond'), null],
    [types.date, 1, types.timestamp('second'), 86_400n],
    [types.date, 3, types.int32, 3],
    [types.binary, Uint8Array.of(0xff), types.string, null],
    [types.string, '{"a":', types.json, null],
    [types.boolean, true, types.string, 'true'],
  ].map((row, index) => [index, ...row]),
)(
  'a changed column type converts what it can, and reads the rest as null (%i)',
  async (index, from, value, to, expected) => {
    const name = `converted_${index}`;
    await store.create(name, { columns: [ts, { name: 'a', type: from }], primaryKey: [] });
    await store.put(name, [{ ts: 1n, a: value }]);
    await store.alter(name, (table) => changeColumnType(table, 'a', to, undefined));
    expect(await store.rows(name)).toEqual([{ ts: 1n, a: expected }]);
    await store.compact(name);
    expect(await store.rows(name)).toEqual([{ ts: 1n, a: expected }]);
  },
);

test('compaction keeps the sign of a zero', async () => {
  await store.create('zeros', { columns: [ts, { name: 'a', type: types.float64 }], primaryKey: [] });
  const rows = Array.from({ length: 100 }, (_, index) => ({ ts: BigInt(index), a: index % 2 ? 0 : -0 }));
  await store.put('zeros', rows);
  await store.compact('zeros');
  expect(await store.rows('zeros')).toEqual(rows);
});
