import { describe, expect, it } from 'vitest';
import { sqlClient } from './client.ts';

const { run, rows, column, refusal, engine } = sqlClient();

const TANKS =
  'CREATE TABLE tanks (at TIMESTAMP TIME INDEX, tank STRING PRIMARY KEY, litres INT DEFAULT 40, note STRING)';

describe('INSERT', () => {
  it('fills omitted columns and DEFAULT cells with their defaults', async () => {
    await run(`${TANKS}; INSERT INTO tanks (tank, at) VALUES ('a', 1)`);
    expect(await run(`INSERT INTO tanks VALUES (2, "b", DEFAULT, DEFAULT), (3, 'c', NULL, 'dry')`)).toMatchObject({
      affected: 2,
    });
    expect(await rows('SELECT litres, note FROM tanks ORDER BY at')).toEqual([
      [40, null],
      [40, null],
      [null, 'dry'],
    ]);
  });

  it('keeps computed cells in their rows, among any number of literals', async () => {
    const values = Array.from({ length: 4500 }, (_, row) => `(${row}, 'a', ${row % 2 ? `${row} * 2` : row * 2}, NULL)`);
    await run(`${TANKS}; INSERT INTO tanks VALUES ${values.join(', ')}`);
    expect(await column('SELECT count(*) FROM tanks WHERE litres = CAST(at AS BIGINT) * 2')).toEqual([4500n]);
  });

  it("reads times in the session's zone, beside computed cells and from a query", async () => {
    await run(`CREATE TABLE visits (at TIMESTAMP TIME INDEX, logged TIMESTAMP); SET time_zone = '+08:00';
      INSERT INTO visits VALUES ('2025-01-01 09:00:00', now());
      INSERT INTO visits SELECT '2025-01-02 09:00:00', now()`);
    expect(await column('SELECT at FROM visits ORDER BY at')).toEqual(
      [1, 2].map((day) => BigInt(Date.UTC(2025, 0, day, 1))),
    );
  });

  it('keeps 64-bit integers and nanoseconds exact', async () => {
    await run(`CREATE TABLE exact (at TIMESTAMP(9) TIME INDEX, big UINT64);
      INSERT INTO exact VALUES ('2024-03-01 00:00:00.000000001', 18446744073709551615)`);
    expect(await rows('SELECT * FROM exact')).toEqual([[1709251200000000001n, 18446744073709551615n]]);
  });

  it("casts a query's columns to the table's types", async () => {
    await run(
      `${TANKS}; INSERT INTO tanks (at, tank, note) SELECT number, number % 2, number * 1.5 FROM public.numbers LIMIT 250`,
    );
    expect(await column('SELECT count(*) FROM tanks')).toEqual([250n]);
    expect(await rows('SELECT tank, litres, note FROM tanks WHERE at = 3')).toEqual([['1', 40, '4.5']]);
  });

  it.each([
    [`VALUES (1, 'a', 1, ''), (2, 'b')`, /^InvalidArguments: Row 2 has 2 values for 4 columns/],
    [`VALUES (1, 'a', 1, ''), (2, 'b', 'full', '')`, /Column "litres".*'full'/],
    [`VALUES (1, 'a', 1, ''), (NULL, 'b', 1, '')`, /^InvalidArguments: .*"at"/],
    [`(at, liters) VALUES (1, 1)`, /^TableColumnNotFound: .*nearest is "litres"/],
    [`(at, at) VALUES (1, 1)`, /"at" twice/],
    [`SELECT 1, 'a'`, /^PlanQuery: The query gives 2 columns/],
  ])('stores nothing of %s, and says why', async (rest, reason) => {
    await run(TANKS);
    expect(await refusal(`INSERT INTO tanks ${rest}`)).toMatch(reason);
    expect(await rows('SELECT * FROM tanks')).toEqual([]);
  });

  it('refuses a query whose rows would not fit in memory', async () => {
    await run(TANKS);
    const huge = `SELECT number, '${'x'.repeat(20_000)}' || number FROM public.numbers LIMIT 8000`;
    expect(await refusal(`INSERT INTO tanks (at, note) ${huge}`)).toMatch(/^RuntimeResourcesExhausted: .*128 MiB/);
    expect(await rows('SELECT * FROM tanks')).toEqual([]);
  });

  it('tells apart very long texts of one length', async () => {
    await run(TANKS);
    await run("INSERT INTO tanks (at, note) SELECT value, repeat('x', 17000) || value % 3 FROM range(7)");
    const counts = await rows('SELECT right(note, 2), count(*) FROM tanks GROUP BY note ORDER BY 1');
    expect(counts.map(String)).toEqual(['x0,3', 'x1,2', 'x2,2']);
  });

  it("keeps columns whose names differ only in case, or are storage's own, through compaction", async () => {
    await run(`CREATE TABLE odd (at TIMESTAMP TIME INDEX, a INT, "A" INT, __sequence INT, __operation INT, __proto__ INT);
      INSERT INTO odd VALUES (1, 0, 0, 0, 0, 0); INSERT INTO odd VALUES (1, 1, 2, 3, 4, 5); ADMIN compact_table('odd')`);
    expect(await rows('SELECT * FROM odd')).toEqual([[1n, 1, 2, 3, 4, 5]]);
  });

  it('stores each statement of a repeated request once', async () => {
    await run(`${TANKS} WITH (append_mode = 'true')`);
    const twice = `INSERT INTO tanks (at) VALUES (1); INSERT INTO tanks (at) VALUES (1)`;
    await run(twice, { idempotencyKey: 'retried' });
    await run(twice, { idempotencyKey: 'retried' });
    expect(await column('SELECT count(*) FROM tanks')).toEqual([2n]);
  });
});

describe('DELETE and TRUNCATE', () => {
  const FILLED = `${TANKS}; INSERT INTO tanks (at, tank, litres) VALUES (1, 'a', 5), (2, NULL, 6), (3, 'c', 7)`;

  it('deletes by field, also a row whose tag is null', async () => {
    await run(FILLED);
    expect(await run('DELETE FROM tanks t WHERE t.litres < (SELECT max(litres) FROM tanks)')).toMatchObject({
      affected: 2,
    });
    expect(await column('SELECT tank FROM tanks')).toEqual(['c']);
  });

  it('truncates time ranges, then everything', async () => {
    await run(`${FILLED}; TRUNCATE tanks FILE RANGE (0, 1), (3, 9)`);
    expect(await column('SELECT litres FROM tanks')).toEqual([6]);
    await run(`TRUNCATE TABLE tanks; INSERT INTO tanks (at) VALUES (1)`);
    expect(await column('SELECT litres FROM tanks')).toEqual([40]);
  });

  it('refuses to delete from an append-only table', async () => {
    await run(`${TANKS} WITH (append_mode = 'true')`);
    expect(await refusal('DELETE FROM tanks')).toMatch(/^InvalidArguments: .*append_mode/);
  });
});

describe('a request', () => {
  it('runs nothing if any statement is malformed', async () => {
    expect(await refusal(`${TANKS};\nINSERT tanks VALUE (1)`)).toMatch(/^InvalidSyntax: .*line 2, column 14/);
    expect(await rows('SHOW TABLES')).toEqual([]);
  });

  it.each([
    ['COMMENT ON INDEX i', /Expected COLUMN or FLOW or TABLE, but found INDEX at line 1, column 12/],
    ['VACUUM tanks', /Expected a statement/],
    ['UPDATE tanks SET litres = 1', /^Unsupported: .*INSERT a row/],
  ])('says what to write instead of %s', async (text, reason) => {
    expect(await refusal(text)).toMatch(reason);
  });

  it('keeps what ran before a statement that fails, and runs nothing after it', async () => {
    expect(await refusal(`${TANKS}; DROP TABLE missing; DROP TABLE tanks`)).toMatch(/^TableNotFound/);
    expect(await column('SHOW TABLES')).toEqual(['tanks']);
  });

  it('is listed while it runs, and stops at KILL', async () => {
    const outputs = engine()
      .sql.run('SHOW DATABASES; SHOW VIEWS', { database: 'public', timezone: 'UTC' })
      [Symbol.asyncIterator]();
    await outputs.next();
    const [id] = await column(`SHOW PROCESSLIST WHERE Query LIKE 'SHOW DATABASES%'`);
    await run(`KILL '${id}'`);
    await expect(outputs.next()).rejects.toThrow(/KILL/);
    expect(await rows('SHOW PROCESSLIST')).toHaveLength(1);
  });
});
