import type pg from 'pg';
import { afterAll, beforeAll, expect, test } from 'vitest';
import { type Fixture, rowsOf, startPostgres } from './fixture.ts';

let server: Fixture;
let client: pg.Client;

beforeAll(async () => {
  server = await startPostgres();
  await server.database.sql(`
    CREATE TABLE pumps (site STRING PRIMARY KEY, flow DECIMAL(6, 2) DEFAULT 0 COMMENT 'litres', ts TIMESTAMP TIME INDEX);
    COMMENT ON TABLE pumps IS 'all of them';
    CREATE VIEW sites AS SELECT site FROM pumps;
    CREATE DATABASE plant;
    CREATE TABLE plant."Log" (line STRING FULLTEXT INDEX, ts TIMESTAMP(9) TIME INDEX) WITH (append_mode = 'true')`);
  client = await server.connect();
});
afterAll(() => server.close());

const ON_PATH = `(SELECT CASE WHEN trim(path[place]) = '"$user"' THEN user ELSE trim(path[place]) END
  FROM generate_series(array_lower(string_to_array(current_setting('search_path'), ','), 1),
                       array_upper(string_to_array(current_setting('search_path'), ','), 1)) AS place,
       string_to_array(current_setting('search_path'), ',') path)`;

/** The constructs that Grafana, DBeaver, Metabase and the drivers rely on. */
test.each<[string, unknown[][]]>([
  ["SELECT current_setting('server_version_num')::int / 100, current_setting('nothing', true)", [['1600', null]]],
  [
    'SELECT current_database(), current_schema(), current_schemas(true)',
    [['public', 'public', ['pg_catalog', 'public']]],
  ],
  ["SELECT version() LIKE 'PostgreSQL 16.0 (Millrace %'", [[true]]],
  ['SELECT count(*) FROM pg_extension', [['0']]],
  ["SELECT setting FROM pg_catalog.pg_settings WHERE name = 'standard_conforming_strings'", [['on']]],
  [
    'SELECT datname FROM pg_database WHERE datallowconn AND NOT datistemplate ORDER BY 1',
    [['greptime_private'], ['plant'], ['public']],
  ],
  [
    `SELECT quote_ident(table_name) FROM information_schema.tables
     WHERE table_type <> 'LOCAL TEMPORARY' ORDER BY CASE WHEN quote_ident(table_schema) IN ${ON_PATH} THEN 0 ELSE 1 END, 1`,
    [['pumps'], ['sites'], ['"Log"']],
  ],
  [`SELECT (parse_ident('Plant."Log"'))[2], array_length(parse_ident('a.b'), 1) = 2`, [['Log', true]]],
  [
    `SELECT column_name, udt_name, col_description(CAST(CAST(format('%I.%I', table_schema, table_name) AS regclass) AS oid), ordinal_position)
     FROM information_schema.columns WHERE table_schema = 'public' ORDER BY table_name, ordinal_position`,
    [
      ['site', 'text', null],
      ['flow', 'numeric', 'litres'],
      ['ts', 'timestamptz', null],
      ['site', 'text', null],
    ],
  ],
  [
    `SELECT relname, description, n_live_tup FROM pg_class c
     JOIN pg_description d ON d.objoid = c.oid AND d.objsubid = 0 AND d.classoid = 'pg_class'::regclass
     JOIN (SELECT relid, n_live_tup FROM pg_stat_user_tables) s ON relid = c.oid`,
    [['pumps', 'all of them', '0']],
  ],
  [
    `SELECT attname, format_type(atttypid, atttypmod), pg_get_expr(adbin, adrelid) FROM pg_attribute
     LEFT JOIN pg_attrdef ON adrelid = attrelid AND adnum = attnum WHERE attrelid = 'pumps'::regclass ORDER BY attnum`,
    [
      ['site', 'text', null],
      ['flow', 'numeric(6,2)', '0.00'],
      ['ts', 'timestamp(3) with time zone', null],
    ],
  ],
  [
    `SELECT attname FROM pg_constraint JOIN pg_attribute ON attrelid = conrelid AND attnum = ANY(conkey)
     WHERE contype = 'p'::char ORDER BY attnum`,
    [['site'], ['ts']],
  ],
  [
    `SELECT (part).n, (part).x, pg_get_indexdef(indexrelid, (part).n, false)
     FROM (SELECT indexrelid, information_schema._pg_expandarray(indkey) AS part FROM pg_index WHERE indisprimary) ORDER BY 1`,
    [
      [1, 1, 'site'],
      [2, 3, 'ts'],
    ],
  ],
  [
    "SELECT indexdef FROM pg_indexes WHERE schemaname = 'plant' ORDER BY 1",
    [
      ['CREATE INDEX "Log_line_fulltext" ON plant."Log" USING fulltext (line)'],
      ['CREATE INDEX "Log_order" ON plant."Log" USING btree (ts)'],
    ],
  ],
  [
    `SELECT oid::regclass, oid::pg_catalog.regclass::text, pg_table_is_visible(oid) FROM pg_class
     WHERE relname OPERATOR(pg_catalog.~) '^(pumps|Log)$' COLLATE pg_catalog.default ORDER BY relname`,
    [
      ['plant."Log"', 'plant."Log"', false],
      ['pumps', 'pumps', true],
    ],
  ],
  [
    "SELECT to_regclass('nothing'), 'int4'::regtype::oid, 701::regtype, pg_typeof(1.5)",
    [[null, 23, 'double precision', 'double precision']],
  ],
  ["SELECT ARRAY(SELECT typname FROM pg_type WHERE oid = ANY('{16, 17}') ORDER BY 1 DESC)", [[['bytea', 'bool']]]],
  [
    "SELECT has_table_privilege('pumps', 'select'), has_table_privilege(current_user, 'pumps', 'UPDATE')",
    [[true, false]],
  ],
  ["SELECT format('%s and %L, %1$I 100%%', 'A b', 'it''s')", [[`A b and 'it''s', "A b" 100%`]]],
  ['SELECT t.oid, t.* FROM pg_tablespace t', [[1663, 1663, 'pg_default', 10, null, null]]],
])('%s', async (text, rows) => {
  expect(await rowsOf(client, text)).toEqual(rows);
});

test('every table of pg_catalog has the columns that pg_attribute lists for it', async () => {
  const listed = await rowsOf(
    client,
    `SELECT relname, array_agg(attname ORDER BY attnum) FROM pg_class c JOIN pg_attribute ON attrelid = c.oid
     WHERE relnamespace = 'pg_catalog'::regnamespace GROUP BY 1`,
  );
  expect(listed.length).toBeGreaterThan(40);
  for (const [name, columns] of listed) {
    expect((await client.query(`SELECT * FROM pg_catalog.${name}`)).fields.map((field) => field.name)).toEqual(columns);
  }
});

test('views that are broken, or that read the catalog, do not keep it from being read', async () => {
  await client.query(`CREATE TABLE gone (ts TIMESTAMP TIME INDEX); CREATE VIEW broken AS SELECT * FROM gone; DROP TABLE gone;
    CREATE VIEW looking AS SELECT 'pumps'::regclass::oid AS id`);
  expect(
    await rowsOf(client, "SELECT relname, relnatts FROM pg_class WHERE relname IN ('broken', 'looking') ORDER BY 1"),
  ).toEqual([
    ['broken', 0],
    ['looking', 1],
  ]);
});

test('casts of columns and calls without arguments have the names that drivers look for', async () => {
  const { fields } = await client.query('SELECT version(), flow::int, count(*) FROM public.public.pumps GROUP BY 2');
  expect(fields.map(({ name }) => name)).toEqual(['version', 'flow', 'count(*)']);
});

test('other protocols have no pg_catalog', async () => {
  await expect(server.database.sql('SELECT * FROM pg_catalog.pg_class')).rejects.toThrow('There is no table');
  await expect(server.database.sql("SELECT 'pumps'::regclass")).rejects.toThrow('for PostgreSQL connections');
});

test('a collation that would change an answer is refused', async () => {
  await expect(client.query(`SELECT 'a' < 'B' COLLATE "en_US"`)).rejects.toThrow('compares by its bytes');
});
