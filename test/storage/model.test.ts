import fc from 'fast-check';
import { afterAll, expect, test } from 'vitest';
import { types } from '../../layers/engine/values/data-type.ts';
import { startStorage } from '../support/storage.ts';

const store = await startStorage({ lanes: 2 });
afterAll(() => store.close());

const DAY = 86_400_000n;
// Few keys, so that they collide; some on other days, and some years away.
const time = fc.constantFrom(0n, 1n, 2n, 3n, 4n, -1n, DAY, DAY + 1n, 900n * DAY);
const key = fc.record({ host: fc.constantFrom('a', 'b', 'm', null), ts: time });
const field = fc.option(fc.integer({ min: 0, max: 3 }), { freq: 3 });
const row = fc.tuple(key, field, field).map(([key, a, b]) => ({ ...key, a, b }));
const step = fc.oneof(
  { weight: 10, arbitrary: fc.record({ put: fc.array(row, { minLength: 1, maxLength: 4 }), flush: fc.boolean() }) },
  { weight: 4, arbitrary: fc.record({ remove: fc.array(key, { minLength: 1, maxLength: 3 }), flush: fc.boolean() }) },
  { weight: 3, arbitrary: fc.constantFrom({ compact: 'routine' }, { compact: 'cold' }, { compact: 'full' }) },
  {
    weight: 1,
    arbitrary: fc.constantFrom({ truncate: true }, { bulk: true, flush: true }, { bulk: true, flush: true }),
  },
  {
    weight: 4,
    arbitrary: fc.record({ check: fc.constantFrom('a', 'b', 'both', 'host', 'ts', 'all'), value: fc.nat(3) }),
  },
);

const indexed = { indexes: { skipping: {} } };
const columns = [
  { name: 'host', type: types.string, ...indexed },
  { name: 'ts', type: types.timestamp('millisecond') },
  { name: 'a', type: types.int32, ...indexed },
  { name: 'b', type: types.int32 },
];
const hostRule = (operator) => ({
  text: `host ${operator} 'b'`,
  rule: { kind: 'compare', column: 1, operator, value: 'b' },
});
const partitioning = { columns: [1], partitions: [hostRule('<'), hostRule('>=')] };

// A file this large is left out of routine merges, which makes them partial.
const bulk = Array.from({ length: 33_000 }, (_, index) => ({ host: 'z', ts: BigInt(index + 10), a: 9, b: 9 }));

class Model {
  rows = [];
  bulk = 0;
  constructor(mode) {
    this.mode = mode;
  }
  put(row) {
    const old = this.mode === 'append' ? undefined : this.remove(row);
    const patched = old && this.mode === 'last_non_null';
    this.rows.push(patched ? { ...row, a: row.a ?? old.a, b: row.b ?? old.b } : row);
  }
  remove({ host, ts }) {
    const index = this.rows.findIndex((row) => row.host === host && row.ts === ts);
    return index < 0 ? undefined : this.rows.splice(index, 1)[0];
  }
}

const sorted = (rows) => rows.map(({ host, ts, a, b }) => `${host} ${ts} ${a} ${b}`).sort();

async function check(name, model, what, value) {
  const host = ['a', 'b', 'm', 'q'][value];
  const is = (column, operator, value) => (id) => ({ kind: 'compare', column: id(column), operator, value });
  const [predicate, where, holds] = {
    a: [is('a', '=', value), `c3 = ${value}`, (row) => row.a === value],
    b: [is('b', '>', value), `c4 > ${value}`, (row) => row.b > value],
    both: [
      (id) => ({ kind: 'and', predicates: [is('a', '=', value)(id), is('b', '<=', 1)(id)] }),
      `c3 = ${value} AND c4 <= 1`,
      (row) => row.a === value && row.b !== null && row.b <= 1,
    ],
    host: [is('host', '=', host), `c1 = '${host}'`, (row) => row.host === host],
    ts: [is('ts', '>', BigInt(value)), `c2 > ${value}`, (row) => row.ts > value],
    all: [undefined, 'true', () => true],
  }[what];
  const select = (sql) => `SELECT * FROM (${sql}) WHERE ${where} AND c1 IS DISTINCT FROM 'z'`;
  expect(sorted((await store.scan(name, { predicate, select })).rows)).toEqual(sorted(model.rows.filter(holds)));
}

let tables = 0;
let partialMerges = 0;

async function play(mode, layout, steps) {
  const name = `t${tables++}`;
  const options = mode === 'append' ? { append_mode: 'true' } : { merge_mode: mode };
  await store.create(name, { columns, options: layout === 'spread' ? { ...options, spread: 'hash' } : options });
  if (layout === 'partitioned') await store.alter(name, (table) => ({ ...table, partitioning }));
  const { id: tableId, lanes } = await store.table(name);
  const model = new Model(mode);
  for (const step of steps) {
    if (step.put) {
      await store.put(name, step.put);
      for (const row of step.put) model.put(row);
    } else if (step.bulk) {
      // Beside rows of the small keys, so that those end up in a file that stays out of later merges.
      await store.put(name, bulk);
      model.bulk = (mode === 'append' ? model.bulk : 0) + bulk.length;
      await store.compact(name);
    } else if (step.remove && mode !== 'append') {
      await store.remove(name, step.remove);
      for (const key of step.remove) model.remove(key);
    } else if (step.truncate) {
      await store.truncate(name);
      Object.assign(model, { rows: [], bulk: 0 });
    } else if (step.compact === 'full') {
      await store.compact(name);
    } else if (step.compact) {
      if (step.compact === 'cold') store.clock.advance(600_000);
      for (const lane of lanes) await store.maintenance.run({ kind: 'compact', lane, tableId });
      if ((await store.files(name)).some((file) => file.compacted && file.hasDeletes)) partialMerges++;
    } else if (step.check) {
      await check(name, model, step.check, step.value);
    }
    if (step.flush) await store.flush(name);
  }
  await check(name, model, 'all', 0);
  await store.compact(name);
  await check(name, model, 'all', 0);
  const stored = (await store.files(name)).reduce((sum, file) => sum + file.rows, 0);
  expect(stored).toBe(model.rows.length + model.bulk);
}

test.each(['last_row', 'last_non_null', 'append'])('a %s table equals its model through any history', async (mode) => {
  const layout = fc.constantFrom('plain', 'plain', 'partitioned', 'spread');
  const steps = fc.array(step, { minLength: 20, maxLength: 50, size: 'max' });
  await fc.assert(
    fc.asyncProperty(layout, steps, (layout, steps) => play(mode, layout, steps)),
    { seed: Number(process.env.SEED ?? 1), numRuns: Number(process.env.RUNS ?? 10) },
  );
});

test.each(['last_row', 'last_non_null'])(
  'in a %s table no partial compaction revives a deleted or older value',
  async (mode) => {
    const near = fc.record({ host: fc.constantFrom('a', 'b'), ts: fc.constantFrom(0n, 1n, 2n) });
    const put = fc.tuple(near, field, field).map(([key, a, b]) => ({ put: [{ ...key, a, b }], flush: true }));
    const change = fc.oneof(
      put,
      near.map((key) => ({ remove: [key], flush: true })),
    );
    const round = fc
      .tuple(fc.array(change, { minLength: 8, maxLength: 9 }), fc.constantFrom('a', 'b', 'both', 'all'), fc.nat(3))
      .map(([changes, check, value]) => [
        ...changes,
        { compact: 'routine' },
        { check, value },
        { check: 'all', value },
      ]);
    const old = ['a', 'b'].flatMap((host) => [0n, 1n, 2n].map((ts) => ({ host, ts, a: 1, b: 1 })));
    partialMerges = 0;
    await fc.assert(
      fc.asyncProperty(round, round, (first, second) =>
        play(mode, 'plain', [{ put: old }, { bulk: true }, ...first, ...second]),
      ),
      { seed: Number(process.env.SEED ?? 1), numRuns: Number(process.env.RUNS ?? 5) },
    );
    expect(partialMerges).toBeGreaterThan(0);
  },
);

test('after write, flush and delete, a filter on the old field value finds nothing', async () => {
  const row = { host: 'a', ts: 1n, a: 2, b: 0 };
  await play('last_row', 'plain', [{ put: [row], flush: true }, { remove: [row] }, { check: 'a', value: 2 }]);
  await play('last_row', 'plain', [{ put: [row], flush: true }, { put: [{ ...row, a: 3 }] }, { check: 'a', value: 2 }]);
});

test('a filter finds a row whose fields come from two patches', async () => {
  const patches = [
    { put: [{ host: 'a', ts: 1n, a: 2, b: 3 }], flush: true },
    { put: [{ host: 'a', ts: 1n, a: 0, b: 1 }], flush: true },
    { put: [{ host: 'a', ts: 1n, a: 2, b: null }], flush: true },
  ];
  await play('last_non_null', 'plain', [...patches, { check: 'both', value: 2 }]);
});
