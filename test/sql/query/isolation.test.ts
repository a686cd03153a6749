import { mkdtemp, readdir, rm, writeFile } from 'node:fs/promises';
import { createServer } from 'node:http';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import fc from 'fast-check';
import { expect, onTestFinished, test } from 'vitest';
import { toUserError } from '../../../layers/engine/errors/report.ts';
import { fromDuckDB } from '../../../layers/engine/executor/duckdb-errors.ts';
import { bindQuery } from '../../../layers/engine/sql/binder/bind.ts';
import { render } from '../../../layers/engine/sql/plan/render.ts';
import { parseQueryText } from '../../../layers/engine/sql/syntax/query.ts';
import { UTC } from '../../../layers/engine/values/time-zone.ts';
import { useEngine } from './fixture.ts';

const { problem, run, started } = useEngine();

const quoted = (text: string, quote: string) => quote + text.replaceAll(quote, quote + quote) + quote;
const awkward = fc.constantFrom(
  "'",
  '"',
  '`',
  '\\',
  ';',
  '--',
  '/*',
  '*/',
  '$$',
  '$1',
  '?',
  ')',
  '\0',
  '\n',
  '%',
  '\uFEFF',
  '__proto__',
  'v0',
  ' UNION SELECT ',
);
const anyText = fc
  .array(fc.oneof(awkward, fc.string({ unit: 'grapheme', minLength: 1, maxLength: 3 })), { minLength: 1, maxLength: 6 })
  .map((parts) => parts.join(''));

function queryWith(table: string, name: string, text: string): string {
  const [t, column, alias, value] = [quoted(table, '"'), quoted(name, '`'), quoted(`${name}2`, '"'), quoted(text, "'")];
  return `WITH ${alias} AS (SELECT ${t}.${column}, ts FROM ${t} WHERE ${column} IN (${value}, ${value}) OR ${column} LIKE ${value} ESCAPE '')
    SELECT ${column} AS ${alias}, ${value} || max(${column}) OVER ${alias}, named_struct(${value}, [${value}])[${value}], TRY_CAST(${column} AS DATE),
      max(${column}) RANGE '1s' FILL ${value}
    FROM ${alias} JOIN (VALUES (${value})) ${t} (${column}) USING (${column}) ALIGN '1s' BY (${column}) WINDOW ${alias} AS () ORDER BY ${alias}`;
}

test('no name or string value changes the structure of the SQL that DuckDB receives, and each comes back whole', async () => {
  const { engine } = started();
  const sqlFor = async (table: string, name: string, text: string) => {
    const [t, column] = [quoted(table, '"'), quoted(name, '"')];
    await run(
      `CREATE TABLE ${t} (ts TIMESTAMP TIME INDEX, ${column} STRING); INSERT INTO ${t} VALUES (0, ${quoted(text, "'")})`,
    );
    const query = queryWith(table, name, text);
    const { root } = bindQuery(parseQueryText(query), await engine.catalog.current(), {
      database: 'public',
      zone: UTC,
      now: 0,
    });
    const result = await run(query);
    await run(`DROP TABLE ${t}`);
    expect(result.columns[0].name).toBe(`${name}2`);
    expect(result.rows).toEqual([[text, text + text, [text], null, text]]);
    const sql = render(root, { source: () => 'scan', callback: (_, args) => `callback(${args})` });
    return sql.replace(/from_hex\('[0-9a-f]*'\)/g, 'hex');
  };
  const plain = await sqlFor('plain', 'name', 'text');
  await fc.assert(
    fc.asyncProperty(anyText, anyText, anyText, async (table, name, text) => {
      expect(await sqlFor(`t${table}`, `c${name}`, text)).toBe(plain);
    }),
    { seed: 8, numRuns: 60 },
  );
});

test("SQL reaches no file, no server and none of DuckDB's own functions or settings", async () => {
  const folder = await mkdtemp(join(tmpdir(), 'millrace-outside-'));
  const file = join(folder, 'private.csv');
  await writeFile(file, 'secret\n1\n');
  let requests = 0;
  const server = createServer((_, response) => response.end(String(++requests)));
  await new Promise((resolve) => server.listen(0, '127.0.0.1', resolve));
  onTestFinished(() => Promise.all([rm(folder, { recursive: true }), new Promise((resolve) => server.close(resolve))]));
  const url = `http://127.0.0.1:${server.address().port}/data.csv`;
  const attempts = [
    `SELECT * FROM '${file}'`,
    `SELECT * FROM "${file}"`,
    `SELECT * FROM read_csv('${file}')`,
    `SELECT * FROM read_csv('${url}')`,
    `SELECT * FROM glob('${folder}/*')`,
    `COPY (SELECT 1) TO '${folder}/out.csv'`,
    `ATTACH '${folder}/other.db'`,
    'SELECT * FROM duckdb_settings()',
    "SELECT current_setting('temp_directory')",
    "SELECT * FROM query('SELECT 1')",
    'PRAGMA database_list',
  ];
  for (const attempt of attempts)
    expect(await problem(attempt)).toMatch(/^(InvalidSyntax|PlanQuery|TableNotFound|Unsupported):/);

  // Should generated SQL ever be wrong, DuckDB itself refuses as well.
  const direct = (sql: string) => started().engine.executor.withConnection((connection) => connection.run(sql));
  await expect(direct(`SELECT * FROM read_csv('${file}')`)).rejects.toThrow('Permission Error');
  await expect(direct(`COPY (SELECT 1) TO '${folder}/out.csv'`)).rejects.toThrow('Permission Error');
  await expect(direct(`SELECT * FROM read_csv('${url}')`)).rejects.toThrow(/Permission Error|Missing Extension/);
  await expect(direct('SET enable_external_access = true')).rejects.toThrow('locked');
  expect([requests, await readdir(folder)]).toEqual([0, ['private.csv']]);
});

test("DuckDB's errors reach the user without its SQL, its names or its paths", async () => {
  const { executor, platform } = started().engine;
  const shown = (sql: string) =>
    executor
      .withConnection((connection) => connection.run(sql))
      .catch((error) => toUserError(fromDuckDB(error)).message);
  expect(await shown('SELECT CAST(v7 AS TINYINT) FROM (VALUES (999)) t(v7)')).toBe(
    "Failed to execute query - Cannot convert 999 to Int8: it is out of the type's range",
  );
  await writeFile(join(platform.scratch, 'torn.parquet'), 'not a Parquet file at all');
  for (const sql of [
    'SELECT v7',
    'SELEC 1',
    `FROM '${platform.scratch}/gone.parquet'`,
    `FROM '${platform.scratch}/torn.parquet'`,
  ]) {
    expect(await shown(sql)).toMatch(/^Internal error - [\w ]+ \(the server log has the details\)$/);
  }
});
