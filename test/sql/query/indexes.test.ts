import { createHash } from 'node:crypto';
import { mkdtemp, rm } from 'node:fs/promises';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import fc from 'fast-check';
import { beforeAll, describe, expect, it } from 'vitest';
import { type Engine, openEngine } from '../../../layers/engine/engine.ts';
import { openLocalPlatform } from '../../../layers/engine/platform/local/platform.ts';
import type { Value } from '../../../layers/engine/values/value.ts';
import { valueAt } from '../../../layers/engine/values/vector.ts';

let engine: Engine;

// No background job runs, so files stay as they were written until a test compacts them.
beforeAll(async () => {
  const dataHome = await mkdtemp(join(tmpdir(), 'millrace-test-'));
  const platform = await openLocalPlatform({ dataHome });
  engine = openEngine({ ...platform, jobs: { request: async () => {} } });
  return async () => {
    await engine.close();
    await platform.close();
    await rm(dataHome, { recursive: true, force: true });
  };
});

async function sql(text: string): Promise<Value[][]> {
  const rows: Value[][] = [];
  for await (const output of engine.sql.run(text, { database: 'public', timezone: 'UTC' })) {
    if (output.kind !== 'rows') continue;
    for await (const { rowCount, vectors } of output.batches) {
      for (let row = 0; row < rowCount; row++) rows.push(vectors.map((vector) => valueAt(vector, row)));
    }
  }
  return rows;
}

async function figuresOf(query: string) {
  const plan = (await sql(`EXPLAIN ANALYZE ${query}`)).join('\n');
  const figure = (name: string) => Number(new RegExp(`${name}=(\\d+)`).exec(plan)![1]);
  return {
    rows: figure('rows'),
    files: figure('files_read') + figure('files_skipped'),
    skipped: figure('files_skipped'),
    bytes: figure('bytes_read'),
  };
}

describe('among 200 files', () => {
  const [FILES, ROWS_PER_FILE] = [200, 200];
  const RARE = 12_345;
  // Hashes, so that a file's smallest and largest id rule nothing out.
  const idOf = (row: number) => createHash('md5').update(String(row)).digest('hex');
  let allBytes: number;

  beforeAll(async () => {
    await sql(`CREATE TABLE logs (ts TIMESTAMP TIME INDEX, id STRING SKIPPING INDEX, line STRING FULLTEXT INDEX)
      WITH (append_mode = 'true')`);
    for (let file = 0; file < FILES; file++) {
      const rows = Array.from({ length: ROWS_PER_FILE }, (_, row) => {
        const time = file * ROWS_PER_FILE + row;
        return `(${time}, '${idOf(time)}', 'request ${idOf(-time)} ${time === RARE ? 'hit a Deadlock' : 'went well'}')`;
      });
      await sql(`INSERT INTO logs VALUES ${rows}; ADMIN flush_table('logs')`);
    }
    const everything = await figuresOf("SELECT * FROM logs WHERE line LIKE '%Deadlock%'");
    expect(everything).toMatchObject({ rows: 1, files: FILES, skipped: 0 });
    allBytes = everything.bytes;
  }, 120_000);

  it.each([
    `id = '${idOf(RARE)}'`,
    "line @@ 'Deadlock'",
    "matches_term(lower(line), 'deadlock')",
    "matches(line, 'request AND Deadlock -well')",
  ])('%s reads under a twentieth of the bytes', async (condition) => {
    const { rows, bytes } = await figuresOf(`SELECT * FROM logs WHERE ${condition}`);
    expect(rows).toBe(1);
    expect(bytes / allBytes).toBeLessThan(0.05);
  });
});

describe.each([
  ['replaced', ''],
  ['patched', "WITH (merge_mode = 'last_non_null')"],
  ['appended', "WITH (append_mode = 'true')"],
])('where rows are %s', (mode, options) => {
  // The Kelvin sign and the dotted I become ASCII in lower case, and ß in upper case.
  const WORDS = [
    'disk',
    'Disk',
    'dis\u212a',
    'DİSK',
    'straße',
    'STRASSE',
    'é1',
    'v1.2',
    '磁盘',
    '磁盘12',
    'Диск',
    'x_y',
  ];
  const TERMS = [...WORDS, 'диск', 'di', 'sk', '1', '盘1', 'k磁', 'y', '.2', 'disk disk', ''];
  const quoted = (string: string) => `'${string}'`;
  const orNull = (values: fc.Arbitrary<string>) => fc.option(values, { nil: 'NULL', freq: 4 });
  const word = fc.constantFrom(...WORDS);
  const host = fc.constantFrom('a', 'c', 'e', '').map(quoted);
  const code = fc.integer({ min: -2, max: 6 }).map(String);
  const time = fc.constantFrom(1, 2, 3, 400 * 86_400_000, 800 * 86_400_000);
  const line = fc.tuple(word, fc.constantFrom(' ', '', '-'), word).map((parts) => quoted(parts.join('')));
  const row = fc.tuple(time, orNull(host), orNull(code), orNull(line)).map((cells) => `(${cells})`);
  const insert = fc.array(row, { minLength: 1, maxLength: 4 }).map((rows) => `INSERT INTO $table VALUES ${rows}`);
  const removal = fc.tuple(host, time).map(([key, ts]) => `DELETE FROM $table WHERE host = ${key} AND ts = ${ts}`);
  const write = mode === 'appended' ? insert : fc.oneof({ arbitrary: insert, weight: 5 }, removal);

  const subject = fc.constantFrom('line', 'line', 'lower(line)', 'upper(line)');
  const term = fc.constantFrom(...TERMS);
  const atom = fc.oneof(
    host.map((key) => `host = ${key}`),
    fc.tuple(code, code).map((codes) => `code IN (${codes})`),
    fc.tuple(subject, term).map(([string, wanted]) => `${string} @@ '${wanted}'`),
    fc.tuple(subject, term).map(([string, wanted]) => `${string} @@ '${wanted}'`),
    fc
      .tuple(subject, word, fc.constantFrom(' ', ' AND ', ' -', ' +', ' OR NOT '), word)
      .map(([string, ...query]) => `matches(${string}, '${query.join('')}')`),
  );
  const condition = fc.oneof(
    { arbitrary: atom, weight: 2 },
    fc.tuple(atom, fc.constantFrom('AND', 'OR', 'AND NOT', 'OR NOT'), atom).map((parts) => parts.join(' ')),
  );

  it('no index, declared or added later, changes an answer', { timeout: 120_000 }, async () => {
    const [plain, declared, added] = ['plain', 'declared', 'added'].map((name) => `${name}_${mode}`);
    const create = (table: string, [onHost, onCode, onLine] = ['', '', '']) =>
      sql(`CREATE TABLE ${table} (ts TIMESTAMP TIME INDEX, host STRING ${onHost}, code INT ${onCode},
        line STRING ${onLine}, PRIMARY KEY (host)) ${options}`);
    await create(plain!);
    await create(declared!, ['INVERTED INDEX', 'SKIPPING INDEX', 'FULLTEXT INDEX']);
    await create(added!);
    const betweenRounds = [
      `ALTER TABLE ${added} MODIFY COLUMN host SET SKIPPING INDEX;
       ALTER TABLE ${added} MODIFY COLUMN code SET INVERTED INDEX;
       ALTER TABLE ${added} MODIFY COLUMN line SET FULLTEXT INDEX WITH (analyzer = 'Chinese', case_sensitive = 'true')`,
      `ADMIN build_index('${declared}'); ADMIN build_index('${added}')`,
      `ADMIN build_index('${declared}')`,
    ];
    let answered = 0;
    for (const [round, change] of betweenRounds.entries()) {
      for (const statement of fc.sample(write, { seed: round, numRuns: 8 })) {
        for (const table of [plain, declared, added]) {
          await sql(`${statement.replace('$table', table!)}; ADMIN flush_table('${table}')`);
        }
      }
      await sql(change);
      const property = fc.asyncProperty(condition, async (where) => {
        const answer = (table: string | undefined) => sql(`SELECT * FROM ${table} WHERE ${where} ORDER BY 1, 2, 3, 4`);
        const expected = await answer(plain);
        answered += Math.sign(expected.length);
        expect([await answer(declared), await answer(added)]).toEqual([expected, expected]);
      });
      await fc.assert(property, { seed: round, numRuns: 20 });
    }
    expect(answered).toBeGreaterThan(20);
    for (const table of [declared, added]) {
      await sql(`ADMIN build_index('${table}')`);
      expect((await figuresOf(`SELECT * FROM ${table} WHERE line @@ 'absent'`)).skipped).toBeGreaterThan(0);
    }
  });
});
