import { createHash } from 'node:crypto';
import { mkdtemp, rm } from 'node:fs/promises';
import { join } from 'node:path';
import fc from 'fast-check';
import { afterAll, beforeAll, expect, onTestFinished, test } from 'vitest';
import { literal } from '../../layers/engine/executor/representation.ts';
import { scanColumnName } from '../../layers/engine/storage/contracts.ts';
import { FileCache } from '../../layers/engine/storage/scan/cache.ts';
import { types } from '../../layers/engine/values/data-type.ts';
import { attachStorage, overriding, startStorage } from '../support/storage.ts';

const [HOSTS, TIMES] = [500, 1500];
const store = await startStorage();
afterAll(() => store.close());

/** The last hosts have names that are too long for a footer, and that share what it keeps of them. */
const hostOf = (index) => `${index < 400 ? 'host' : `\u{1f600}${'é'.repeat(200)}`}-${String(index).padStart(3, '0')}`;
/** Crosses the middle of the unsigned range, where a signed reading would turn the order round. */
const rackOf = (index) => 2 ** 31 - 25 + Math.floor(index / 10);
let fileBytes = 0;

beforeAll(async () => {
  const columns = [
    { name: 'rack', type: types.uint32 },
    { name: 'host', type: types.string },
    { name: 'ts', type: types.timestamp('second') },
    ...['a', 'b', 'c'].map((name) => ({ name, type: types.int32 })),
  ];
  await store.create('t', { columns, primaryKey: ['rack', 'host'] });
  let seed = 1;
  const noise = () => {
    seed = (seed * 48_271) % (2 ** 31 - 1);
    return seed;
  };
  const rowOf = (index, time) => {
    const ts = BigInt(86_400 + index * 100 + time);
    return { rack: rackOf(index), host: hostOf(index), ts, a: noise(), b: noise(), c: index };
  };
  for (let first = 0; first < HOSTS; first += 100) {
    const rows = Array.from({ length: 100 * TIMES }, (_, row) => rowOf(first + Math.floor(row / TIMES), row % TIMES));
    await store.put('t', rows);
  }
  await store.compact('t');
  const [file, ...others] = await store.files('t');
  expect(others).toEqual([]);
  fileBytes = file.bytes;
  // Overwrites and deletes that are still to be merged.
  await store.put('t', [
    { ...rowOf(250, 5), c: -1 },
    { ...rowOf(251, 5), c: 499 },
  ]);
  await store.remove('t', [rowOf(250, 6)]);
  await store.flush('t');
});

/** Another process, to which the objects are remote, with a count of what it fetches. */
async function remoteReader({ cacheBytes = 2 ** 30, alter = (bytes) => bytes } = {}) {
  const { objects } = store.platform;
  const fetched = { bytes: 0 };
  const get = async (key, range) => {
    const bytes = await objects.get(key, range);
    if (!key.endsWith('.parquet')) return bytes;
    fetched.bytes += bytes.length;
    return alter(bytes, range);
  };
  const scratch = await mkdtemp(join(store.platform.scratch, 'remote-'));
  const platform = { ...store.platform, scratch, cacheBytes, objects: overriding(objects, { folder: undefined, get }) };
  const reader = attachStorage(platform);
  onTestFinished(async () => {
    await reader.executor.close();
    await rm(scratch, { recursive: true });
  });
  return { ...reader, fetched };
}

/** The count and a digest of the rows that pass every `[column, operator, value]`. */
async function digest({ reader, executor }, names, conditions = [], tableName = 't') {
  const table = await store.table(tableName);
  const column = (name) => table.columns.find((each) => each.name === name);
  const columns = [...new Set([...names, ...conditions.map(([name]) => name)])].map(column);
  const predicates = conditions.map(([name, operator, value]) => ({
    kind: 'compare',
    column: column(name).id,
    operator,
    value,
  }));
  const where = conditions.map(
    ([name, operator, value]) => `${scanColumnName(column(name))} ${operator} ${literal(column(name).type, value)}`,
  );
  const snapshot = await reader.snapshot(() => [table]);
  try {
    const { sql, statistics } = await snapshot.scan({ table, columns, predicate: { kind: 'and', predicates } });
    const hash = `hash(${columns.map(scanColumnName).join(', ') || 0})`;
    const select = `SELECT count(*), sum(${hash}) FROM (${sql}) WHERE ${where.join(' AND ') || 'true'}`;
    const [[count, sum]] = (await executor.withConnection((connection) => connection.runAndReadAll(select))).getRows();
    return { count: Number(count), sum, bytesRead: statistics.bytesRead };
  } finally {
    snapshot.release();
  }
}

const series = (index) => [
  ['rack', '=', rackOf(index)],
  ['host', '=', hostOf(index)],
];
const oneSeries = series(7);

test('one series fetches a small part of its file, once, and the statistics say so', async () => {
  const remote = await remoteReader();
  const { count, bytesRead } = await digest(remote, ['ts', 'a'], oneSeries);
  expect(count).toBe(TIMES);
  expect(remote.fetched.bytes).toBeLessThan(fileBytes / 6);
  expect(bytesRead).toBeLessThanOrEqual(remote.fetched.bytes);
  remote.fetched.bytes = 0;
  expect((await digest(remote, ['a'], series(8))).count).toBe(TIMES);
  expect(remote.fetched.bytes).toBe(0);
});

test('a scan of every row fetches only its columns', async () => {
  const remote = await remoteReader();
  expect((await digest(remote, ['c'])).count).toBe(HOSTS * TIMES - 1);
  expect(remote.fetched.bytes).toBeLessThan(fileBytes / 3);
});

test('a scan that is larger than the cache is refused before it is fetched, and a narrow one of that file works', async () => {
  const remote = await remoteReader({ cacheBytes: fileBytes / 4 });
  await expect(digest(remote, ['a', 'b', 'c'])).rejects.toThrow('the disk cache holds');
  expect(remote.fetched.bytes).toBeLessThan(fileBytes / 20);
  expect((await digest(remote, ['a'], oneSeries)).count).toBe(TIMES);
});

test('excerpts give the answers of whole files', async () => {
  const remote = await remoteReader({ cacheBytes: fileBytes * 1.1 });
  const operator = fc.constantFrom('=', '<', '<=', '>', '>=', '<>');
  // Row groups end inside the hosts 81, 163, 245 and so on.
  const index = fc.oneof(fc.integer({ min: -1, max: HOSTS }), fc.constantFrom(81, 163, 245, 250, 251, 409, 491, 499));
  const condition = fc.oneof(
    fc.tuple(fc.constant('host'), operator, index.map(hostOf)),
    fc.tuple(fc.constant('rack'), operator, index.map(rackOf)),
    fc.tuple(
      fc.constant('ts'),
      operator,
      index.map((each) => BigInt(each * 100 + 86_400)),
    ),
    fc.tuple(fc.constant('c'), operator, index),
  );
  const names = fc.subarray(['rack', 'ts', 'a', 'b', 'c'], { maxLength: 2 });
  await fc.assert(
    fc.asyncProperty(names, fc.array(condition, { minLength: 1, maxLength: 2 }), async (columns, conditions) => {
      const { count, sum } = await digest(store, columns, conditions);
      expect(await digest(remote, columns, conditions)).toMatchObject({ count, sum });
    }),
    { seed: 8, numRuns: 30 },
  );
});

test('columns of every type come through an excerpt, and their bounds leave out no row', async () => {
  const ROWS = 70_000;
  /** Each rises with the row, across zero or the middle of an unsigned range. */
  const scaled = (row, bits) => Math.floor((row / ROWS) * 2 ** bits);
  const signed = (row) => row - ROWS / 2;
  const fields = {
    int8: [types.int8, (row) => scaled(row, 8) - 2 ** 7],
    int16: [types.int16, (row) => scaled(row, 16) - 2 ** 15],
    int64: [types.int64, (row) => BigInt(signed(row)) * 2n ** 47n],
    uint8: [types.uint8, (row) => scaled(row, 8)],
    uint16: [types.uint16, (row) => scaled(row, 16)],
    uint64: [types.uint64, (row) => 2n ** 63n + BigInt(signed(row))],
    float32: [types.float32, (row) => (row === 0 ? Number.NaN : signed(row))],
    float64: [types.float64, (row) => signed(row) / 7],
    boolean: [types.boolean, (row) => row > 40_000],
    decimal: [types.decimal(30, 2), (row) => BigInt(signed(row)) * 10n ** 20n],
    date: [types.date, signed],
    binary: [types.binary, (row) => Uint8Array.of(scaled(row, 8))],
    json: [types.json, (row) => `[${row}]`],
    sparse: [types.string, (row) => (row < 33_000 ? null : row < 40_000 ? '' : `\uffff${row}`)],
    ...Object.fromEntries(
      ['second', 'millisecond', 'microsecond', 'nanosecond'].map((unit) => [
        unit,
        [types.timestamp(unit), (row) => BigInt(signed(row))],
      ]),
    ),
  };
  const all = {
    host: [types.string, (row) => `host-${String(row).padStart(5, '0')}`],
    ts: [types.timestamp('nanosecond'), BigInt],
    noise: [types.binary, (row) => createHash('sha256').update(String(row)).digest()],
    ...fields,
  };
  const columns = Object.entries(all).map(([name, [type]]) => ({ name, type }));
  // Only where nothing is overwritten do the fields' bounds decide.
  await store.create('wide', { columns, options: { append_mode: 'true' } });
  const rowOf = (row) => Object.fromEntries(Object.entries(all).map(([name, [, value]]) => [name, value(row)]));
  await store.put(
    'wide',
    Array.from({ length: ROWS }, (_, row) => rowOf(row)),
  );
  await store.compact('wide');
  const [file] = await store.files('wide');
  expect(file).toMatchObject({ compacted: true, append: true, rows: ROWS });

  const remote = await remoteReader();
  const [first, last] = [rowOf(0), rowOf(ROWS - 1)];
  const cases = Object.keys(fields).flatMap((name) => [
    [[name, '<=', rowOf(34_000)[name]]],
    [[name, '>=', last[name]]],
  ]);
  // The file's bounds allow this, and no row group's do.
  cases.push([
    ['host', '=', first.host],
    ['int64', '=', last.int64],
  ]);
  for (const conditions of cases) {
    const { count, sum } = await digest(store, [], conditions, 'wide');
    const found = await digest(remote, [], conditions, 'wide');
    expect(found, conditions[0].join(' ')).toMatchObject({ count, sum });
    expect(found.bytesRead).toBeLessThan(file.bytes);
  }
});

test('a file that was merged without DuckDB comes through an excerpt, with its nulls and its long tags', async () => {
  const columns = [
    { name: 'host', type: types.string },
    { name: 'ts', type: types.timestamp('millisecond') },
    { name: 'a', type: types.float64 },
    { name: 'b', type: types.int32 },
  ];
  await store.create('regrouped', { columns });
  const rowOf = (_, row) => ({
    host: row % HOSTS === 0 ? null : hostOf(row % HOSTS),
    ts: BigInt(row),
    a: Math.sin(row),
    b: row % HOSTS < 450 ? null : row,
  });
  const rows = Array.from({ length: 400 * HOSTS }, rowOf);
  await store.put('regrouped', rows);
  await store.compact('regrouped');
  const [file] = await store.files('regrouped');
  expect(Buffer.from(await store.platform.objects.get(file.object)).includes('DuckDB')).toBe(false);

  for (const [index, values] of [
    [1, ['a', 'b']],
    [420, ['b']],
    [499, ['b']],
  ]) {
    const conditions = [['host', '=', hostOf(index)]];
    const { sum } = await digest(store, values, conditions, 'regrouped');
    const found = await digest(await remoteReader(), values, conditions, 'regrouped');
    expect(found).toMatchObject({ count: 400, sum });
    expect(found.bytesRead).toBeLessThan(file.bytes / 2);
  }
});

test('a column that was not fetched fails a read, and never reads as null', async () => {
  const { platform, executor } = await remoteReader();
  const [table, [file]] = [await store.table('t'), await store.files('t')];
  const wanted = { columns: new Set([table.timeIndex]), mayHold: () => true };
  const { pathOf } = await new FileCache(platform).pin([file], () => wanted);
  const read = (name) =>
    executor.withConnection((connection) => connection.run(`SELECT sum(hash(${name})) FROM '${pathOf(file)}'`));
  await read('ts');
  await expect(read('a')).rejects.toThrow();
});

test.each([
  ['damaged', (bytes) => Buffer.from(bytes).fill(bytes[9] ^ 1, 9, 10)],
  ['cut short', (bytes) => bytes.subarray(1)],
])('a range that comes %s is named, not read', async (_, spoil) => {
  const remote = await remoteReader({ alter: (bytes, { offset }) => (offset === 0 ? spoil(bytes) : bytes) });
  await expect(digest(remote, ['a'], oneSeries)).rejects.toThrow(/The object .* is damaged/);
});
