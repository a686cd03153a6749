import { join } from 'node:path';
import { gunzipSync } from 'node:zlib';
import fc from 'fast-check';
import { parquetMetadata, parquetReadObjects } from 'hyparquet';
import { afterAll, expect, test } from 'vitest';
import { addColumns } from '../../layers/engine/catalog/add-columns.ts';
import { openReadSide } from '../../layers/engine/read-side.ts';
import { regroup } from '../../layers/engine/storage/compaction/regroup.ts';
import { numberChunk, textChunk } from '../../layers/engine/storage/parquet/compress.ts';
import { SeriesFinder } from '../../layers/engine/storage/series/finder.ts';
import { types } from '../../layers/engine/values/data-type.ts';
import { storableTimes } from '../../layers/engine/values/time-range.ts';
import { startStorage } from '../support/storage.ts';

const regrouped = [];
async function storeWith(regrouper) {
  const store = await startStorage();
  const { maintenance, executor } = openReadSide(store, regrouper);
  afterAll(() => executor.close().then(store.close));
  return { ...store, compact: async (name) => maintenance.compactTable(await store.table(name)) };
}
const plain = await storeWith(async () => undefined);
const fast = await storeWith(async (job) => {
  const rows = await regroup(job);
  regrouped.push(rows !== undefined);
  return rows;
});

/** What the manifest says of each file, and its rows in their order as DuckDB reads them, negative zeros included. */
async function contents(store, name) {
  const described = [];
  for (const { object, rows, time, hasPatches, hasDeletes, conflicts, bounds, index } of await store.files(name)) {
    const path = join(store.platform.objects.folder, object);
    // DuckDB has no text for the earliest nanoseconds.
    const result = await store.executor.withConnection((connection) =>
      connection.runAndReadAll(`SELECT TRY(CAST(COLUMNS(*) AS VARCHAR)) FROM read_parquet('${path}')`),
    );
    const stored = [result.columnNames(), ...result.getRows()].map((row) => JSON.stringify(row)).join('\n');
    described.push({ rows, time, hasPatches, hasDeletes, conflicts, bounds, filters: index?.filters, stored });
  }
  return described;
}

let tables = 0;
/** Runs `history` on both stores, and resolves to whether each of its merges was done without DuckDB. */
async function compare(spec, history) {
  const name = `t${tables++}`;
  regrouped.length = 0;
  for (const store of [plain, fast]) {
    await store.create(name, spec);
    await history(store, name);
    await store.compact(name);
  }
  expect(await contents(fast, name)).toEqual(await contents(plain, name));
  return { name, merges: [...regrouped] };
}

const START = 1_735_689_600_000_000_001n;
const text = fc.constantFrom('', 'a', 'b', 'B', '\ufeffa', '\ue000', '😀', "it's\0", 'x'.repeat(300), null);
const fields = {
  int8: fc.integer({ min: -128, max: 127 }),
  int32: fc.oneof(fc.integer(), fc.constantFrom(-(2 ** 31), 2 ** 31 - 1)),
  int16: fc.integer({ min: -(2 ** 15), max: 2 ** 15 - 1 }),
  uint8: fc.nat(255),
  uint16: fc.nat(65_535),
  uint32: fc.nat(2 ** 31 - 1),
  int64: fc.oneof(fc.bigInt(-9n, 9n), fc.bigInt(-(2n ** 49n), 2n ** 49n)),
  uint64: fc.bigInt(0n, 2n ** 40n),
  float64: fc.oneof(fc.constantFrom(-0, 1.5), fc.double({ min: -1e300, max: 1e300, noNaN: true })),
};
const columns = [
  { name: 'ts', type: types.timestamp('nanosecond') },
  { name: 'host', type: types.string },
  { name: 'Host', type: types.string },
  { name: 'seen', type: types.timestamp('microsecond') },
  ...Object.keys(fields).map((name) => ({ name, type: types[name] })),
];
const row = fc.record({
  ts: fc.bigInt(START, START + 10n ** 12n),
  host: text,
  Host: text,
  seen: fc.option(fc.bigInt(-(10n ** 12n), 10n ** 12n)),
  ...Object.fromEntries(Object.entries(fields).map(([name, value]) => [name, fc.option(value)])),
});

test('a merge without DuckDB writes the rows, and describes them, as DuckDB does', async () => {
  const outcomes = [];
  const flushes = fc.array(
    fc.record({ rows: fc.array(row, { minLength: 1, maxLength: 150, size: 'max' }), compacts: fc.boolean() }),
    { minLength: 2, maxLength: 4 },
  );
  const primaryKeys = fc.constantFrom(['host', 'Host'], ['Host', 'host']);
  const modes = fc.constantFrom({}, { merge_mode: 'last_non_null' }, { append_mode: 'true' });
  const property = fc.asyncProperty(flushes, primaryKeys, modes, async (flushes, primaryKey, options) => {
    const { merges } = await compare({ columns, primaryKey, options }, async (store, name) => {
      for (const { rows, compacts } of flushes) {
        await store.put(name, rows);
        await (compacts ? store.compact(name) : store.flush(name));
      }
    });
    outcomes.push(...merges);
  });
  await fc.assert(property, { seed: 1, numRuns: 25, unbiased: true });
  expect(outcomes.filter(Boolean).length).toBeGreaterThan(40);
});

const some = (ts, more = {}) => [{ host: 'a', ts, a: 1, ...more }];
const putEach = (batches) => async (store, name) => {
  for (const rows of batches) await store.put(name, rows).then(() => store.flush(name));
};

test.each([
  ['a key that two files hold', types.int32, [some(1n), some(1n, { a: 2 })]],
  ['NaN', types.float64, [some(1n), some(2n, { a: Number.NaN })]],
  ['an integer that no float holds', types.int64, [some(1n, { a: 1n }), some(2n, { a: 2n ** 53n + 1n })]],
  ['times far apart', types.timestamp('nanosecond'), [some(1n, { a: 1n }), some(2n, { a: START })]],
])('%s is left to DuckDB', async (_, type, batches) => {
  const own = [
    { name: 'host', type: types.string },
    { name: 'ts', type: types.timestamp('millisecond') },
    { name: 'a', type },
  ];
  expect((await compare({ columns: own }, putEach(batches))).merges).toEqual([false]);
});

test.each(['millisecond', 'microsecond', 'nanosecond'])(
  'the first and last times in %ss, and those around zero, are regrouped with no tags, no fields or only nulls',
  async (unit) => {
    const { min, max } = storableTimes(unit);
    const ts = { name: 'ts', type: types.timestamp(unit) };
    const host = { name: 'host', type: types.string };
    const nothing = [types.float64, types.uint64, ts.type].map((type, index) => ({ name: `n${index}`, type }));
    for (const [columns, primaryKey] of [
      [[ts], []],
      [[host, ts], ['host']],
      [[host, ts, ...nothing], ['host']],
    ]) {
      const batches = [min, -9n, max - 3n].flatMap((first) => [
        [{ ts: first + 3n }, { ts: first }],
        [{ ts: first + 1n }],
      ]);
      const { merges } = await compare({ columns, primaryKey }, putEach(batches));
      expect(merges).toEqual([true, true, true]);
    }
  },
);

test('a chunk holds no more memory than it has bytes, however little they are', () => {
  const rows = 32_768;
  const values = new Float64Array(rows);
  const chunks = [
    numberChunk(types.float64, 0n, values, undefined),
    numberChunk(types.int64, 0n, values, undefined),
    numberChunk(types.int64, 0n, values, new Uint8Array(rows)),
    textChunk(new Int32Array(rows), ['a']),
  ];
  for (const part of chunks.flatMap(({ dictionary, data }) => [...dictionary, ...data]))
    expect(part.buffer.byteLength).toBe(part.length);
});

test('series are not held once their tags are too many, though these split none, or too long', () => {
  const distinct = (entries) => [{ kind: 'texts', codes: Int32Array.from(entries.keys()), entries }];
  const many = new SeriesFinder(2 ** 16);
  many.addTag(distinct(Array.from(many.series.keys(), String)));
  const same = [{ kind: 'texts', codes: new Int32Array(2 ** 16), entries: ['a'] }];
  while (many.tags.length < 128) many.addTag(same);
  expect(() => many.addTag(same)).toThrow('too many series');

  const long = Array.from({ length: 65 }, (_, index) => String(index).padEnd(2 ** 20, 'x'));
  expect(() => new SeriesFinder(long.length).addTag(distinct(long))).toThrow('the tags are too long');
});

test('rows that DuckDB merged keep their first sequence numbers, and a column that was added is null before', async () => {
  const { merges } = await compare({}, async (store, name) => {
    await putEach([some(1n), some(1n, { a: 2 })])(store, name);
    await store.compact(name);
    await store.alter(name, (table, state) => addColumns(state, table, [{ name: 'c', type: types.int32 }]).put[0]);
    await putEach([some(2n, { c: 3 })])(store, name);
  });
  expect(merges).toEqual([false, true]);
});

test('a file of several row groups is pruned by its statistics without losing a row, and another reader reads it', async () => {
  const own = [
    { name: 'host', type: types.string },
    { name: 'ts', type: types.timestamp('millisecond') },
    { name: 'a', type: types.int32 },
    { name: 'b', type: types.float64 },
  ];
  const rowsOf = (from) =>
    Array.from({ length: 25_000 }, (_, index) => {
      const n = from + index;
      return {
        host: `h${n % 70}`,
        ts: BigInt(n),
        a: n % 11 === 0 ? null : n % 1000,
        b: n % 70 < 35 ? n / 7 : (n % 9) / 4,
      };
    });
  const { name, merges } = await compare({ columns: own }, putEach([rowsOf(25_000), rowsOf(50_000), rowsOf(0)]));
  expect(merges).toEqual([true]);
  for (const where of ["c1 = 'h9'", "c1 > 'h68'", 'c3 = 999', 'c3 IS NULL', 'c4 > 10000', 'c4 = 0']) {
    const count = async (store) =>
      (await store.scan(name, { select: (sql) => `SELECT count(*) FROM (${sql}) WHERE ${where}` })).rows;
    expect(await count(fast)).toEqual(await count(plain));
    expect(await count(fast)).not.toEqual([{ host: 0n }]);
  }
  const [{ object }] = await fast.files(name);
  const file = new Uint8Array(await fast.platform.objects.get(object)).buffer;
  const read = await parquetReadObjects({
    file,
    columns: ['host', 'a', 'b'],
    compressors: { GZIP: (bytes) => gunzipSync(bytes) },
  });
  expect(read.length).toBe(75_000);
  const nullsIn = (column) =>
    parquetMetadata(file).row_groups.reduce(
      (sum, { columns }) => sum + columns[column].meta_data.statistics.null_count,
      0n,
    );
  expect([0, 1, 2, 3, 5].map(nullsIn)).toEqual([0n, 0n, 6819n, 0n, 75_000n]);
  expect(read.slice(0, 2)).toEqual([
    { host: 'h0', a: null, b: 0 },
    { host: 'h0', a: 70, b: 10 },
  ]);
});
