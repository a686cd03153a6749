import { createHash } from 'node:crypto';
import fc from 'fast-check';
import { afterAll, describe, expect, test } from 'vitest';
import { startEngine } from '../../support/engine.ts';

const { sql, close } = await startEngine();
afterAll(close);

const one = async (query: string) => (await sql(query))[0]![0];
const hex = (state: unknown) => Buffer.from(state as Uint8Array).toString('hex');
const series = (from: number, count: number) => `generate_series(${from}, ${from + count - 1}) AS s(n)`;
const floats = (values: readonly (readonly [number, number])[]) =>
  `(VALUES ${values.map(([part, value]) => `(${part}, '${value}'::DOUBLE)`).join(', ')}) AS t(part, v)`;

describe('HyperLogLog', () => {
  function expectedState(bytes: string | Buffer): string {
    const hash = createHash('md5').update(bytes).digest().readUIntBE(0, 5);
    const low = (hash % 2 ** 24) | (2 ** 23);
    const state = Buffer.from('HL\x01\0\0\0\0', 'latin1');
    state.writeUIntLE((Math.floor(hash / 2 ** 24) % 16_384) * 32 + Math.log2(low & -low) + 1, 4, 3);
    return hex(state);
  }

  test.each([
    [`'żubr'`, 'żubr'],
    ['-17', '-17'],
    ['17::TINYINT', '17'],
    ['17.0', '17'],
    ['-0.0', '0'],
    ['1.5', Buffer.from('3ff8000000000000', 'hex')],
    [`'NaN'::DOUBLE`, 'NaN'],
    [`'170.00'::DECIMAL(9, 2)`, '170'],
    [`'0.50'::DECIMAL(9, 2)`, '0.5'],
    ['true', 'true'],
    ['2::TIMESTAMP(0)', '2000000000'],
    [`'2020-02-03'::DATE`, '2020-02-03'],
  ])('the stored state of %s is fixed by MD5', async (value, hashed) => {
    expect(hex(await one(`SELECT hll(${value})`))).toBe(expectedState(hashed));
  });

  test('counts stay within four standard errors', async () => {
    const sizes = fc.double({ min: 0, max: 5.3, noNaN: true }).map((power) => Math.round(10 ** power));
    await fc.assert(
      fc.asyncProperty(fc.nat(), sizes, async (from, count) => {
        const estimate = Number(await one(`SELECT hll_count(hll(n)) FROM ${series(from, count)}`));
        expect(Math.abs(estimate - count)).toBeLessThanOrEqual(1 + count * 4 * 0.008125);
      }),
      {
        seed: 3,
        numRuns: 20,
        examples: [
          [0, 45_000],
          [7, 600_000],
        ],
      },
    );
  }, 60_000);

  test('small and large states merge to the bytes of one pass, also in a window', async () => {
    await fc.assert(
      fc.asyncProperty(fc.integer({ min: 1, max: 30_000 }), async (count) => {
        const parts = `(SELECT hll(n) AS state FROM ${series(1, count)} GROUP BY n < 9, n < 200, n < 900, n % 2)`;
        const whole = hex(await one(`SELECT hll(n) FROM ${series(1, count)}`));
        expect(hex(await one(`SELECT hll_merge(state) FROM ${parts}`))).toBe(whole);
        expect(hex(await one(`SELECT hll_merge(state) OVER () FROM ${parts}`))).toBe(whole);
      }),
      { seed: 5, numRuns: 6, examples: [[20_000]] },
    );
  }, 60_000);

  test('nulls and no rows count as nothing', async () => {
    expect(await sql('SELECT hll_count(hll(NULL)), hll_count(hll_merge(NULL)), hll_count(NULL)')).toEqual([
      [0n, 0n, null],
    ]);
    expect(await one(`SELECT hll_count(hll(n)) FROM ${series(1, 3)} WHERE n > 5`)).toBe(0n);
  });
});

describe('UDDSketch', () => {
  test('estimates are within the error rate while the buckets suffice', async () => {
    const value = fc.double({ min: -1e200, max: 1e200, noNaN: true }).filter((v) => v === 0 || Math.abs(v) > 1e-200);
    await fc.assert(
      fc.asyncProperty(
        fc.array(value, { minLength: 1, maxLength: 60 }),
        fc.integer({ min: 0, max: 100 }),
        fc.constantFrom(0.2, 0.01, 1e-5),
        async (values, percent, error) => {
          const rows = floats(values.map((each) => [0, each]));
          const estimate = await one(
            `SELECT uddsketch_calc(${percent / 100}, uddsketch_state(64, ${error}, v)) FROM ${rows}`,
          );
          const exact = values.toSorted((a, b) => a - b)[
            Math.min(Math.floor((percent / 100) * values.length), values.length - 1)
          ]!;
          expect(Math.abs((estimate as number) - exact)).toBeLessThanOrEqual(Math.abs(exact) * error * 1.001);
        },
      ),
      { seed: 7, numRuns: 40 },
    );
  }, 60_000);

  test('too few buckets widen the error only as far as needed', async () => {
    // 1 to 10,000 spans 461 keys at 1 %, which two collapses fit into 128 buckets, at 4 %.
    const rows = await sql(`SELECT q, uddsketch_calc(q / 100.0, state)
      FROM (SELECT uddsketch_state(128, 0.01, n) AS state FROM ${series(1, 10_000)}), generate_series(0, 99) AS g(q)`);
    const errors = rows.map(([q, estimate]) => Math.abs((estimate as number) / (Number(q) * 100 + 1) - 1));
    expect(Math.max(...errors)).toBeLessThan(0.0401);
    expect(Math.max(...errors)).toBeGreaterThan(0.02);
  });

  test('states merge in any grouping to the bytes of one pass, through collapses', async () => {
    const value = fc.oneof(fc.double(), fc.integer({ min: -3, max: 40 }));
    await fc.assert(
      fc.asyncProperty(fc.array(fc.tuple(fc.nat(5), value), { minLength: 1, size: 'medium' }), async (values) => {
        const parts = `(SELECT part, uddsketch_state(12, 0.01, v) AS state FROM ${floats(values)} GROUP BY part)`;
        const halves = `(SELECT uddsketch_merge(12, 0.01, state) AS state FROM ${parts} GROUP BY part % 2)`;
        const whole = hex(await one(`SELECT uddsketch_state(12, 0.01, v) FROM ${floats(values)}`));
        expect(hex(await one(`SELECT uddsketch_merge(12, 0.01, state) FROM ${halves}`))).toBe(whole);
        expect(hex(await one(`SELECT uddsketch_merge(12, 0.01, state) OVER () FROM ${parts}`))).toBe(whole);
      }),
      { seed: 11, numRuns: 25 },
    );
  }, 60_000);

  test('infinities are kept, and NaN and null are left out', async () => {
    const rows = floats([
      [0, -Infinity],
      [0, 0],
      [0, Number.NaN],
      [0, Infinity],
    ]);
    expect(
      await sql(`SELECT uddsketch_calc(0, s), uddsketch_calc(0.5, s), uddsketch_calc(1, s), uddsketch_calc(1, none)
        FROM (SELECT uddsketch_state(8, 0.1, v) AS s, uddsketch_state(8, 0.1, NULL) AS none FROM ${rows})`),
    ).toEqual([[-Infinity, 0, Infinity, null]]);
  });
});

describe('stored states', async () => {
  await sql('CREATE TABLE states (part BIGINT PRIMARY KEY, users BINARY, latency BINARY, ts TIMESTAMP TIME INDEX)');
  await sql(
    `INSERT INTO states SELECT n % 4, hll(n), uddsketch_state(128, 0.01, n), 0 FROM ${series(0, 40)} GROUP BY 1`,
  );
  await sql('INSERT INTO states VALUES (4, NULL, NULL, 0)');

  test('a merge leaves the other aggregates of its query as they are', async () => {
    expect(
      await sql(`SELECT part % 2 AS odd, count(*), sum(part + 1) FILTER (WHERE part > 0), hll_count(hll_merge(users)),
          hll_count(hll_merge(users) FILTER (WHERE part < 2)), uddsketch_calc(0, uddsketch_merge(128, 0.01, latency)) > 0,
          grouping(part % 2)
        FROM states GROUP BY ROLLUP (part % 2) ORDER BY odd`),
    ).toEqual([
      [0n, 3n, 8n, 20n, 10n, false, 0],
      [1n, 2n, 6n, 20n, 10n, true, 0],
      [null, 5n, 14n, 40n, 20n, false, 1],
    ]);
  });

  test('a width in double quotes bins the states', async () => {
    const query =
      'SELECT date_bin("10s"::INTERVAL, ts) AS bin, hll_count(hll_merge(users ORDER BY part)) FROM states GROUP BY bin';
    expect(await sql(query)).toEqual([[0n, 40n]]);
  });

  test('states merge over a RANGE', async () => {
    expect(await sql(`SELECT hll_count(hll_merge(users) RANGE '1s') FROM states ALIGN '1s' BY ()`)).toEqual([[40n]]);
  });

  test.each([
    ['hll_count(latency)', /another kind.*hll or hll_merge/],
    ['hll_merge(latency)', /another kind/],
    ['uddsketch_calc(0.5, users)', /another kind/],
    [`hll_count('')`, /another kind/],
    [`hll_count('HLzz')`, /format version 122/],
    [`hll_count(X'484c010001')`, /wrong length/],
    [`hll_count(X'484c0100ffffff')`, /damaged/],
    [`uddsketch_calc(0.5, X'55440100')`, /wrong length/],
    ['uddsketch_merge(64, 0.01, latency)', /made with 128 buckets/],
    ['uddsketch_merge(128, 0.02, latency)', /error rate of 0.01/],
    ['uddsketch_calc(99, latency)', /from 0 to 1/],
    ['uddsketch_state(0, 0.01, part)', /8 to 1000000 buckets/],
    ['uddsketch_state(128, 1, part)', /error rate/],
  ])('%s is refused', async (call, message) => {
    await expect(sql(`SELECT ${call} FROM states`)).rejects.toThrow(message);
  });
});
