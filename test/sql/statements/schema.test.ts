import fc from 'fast-check';
import { describe, expect, it } from 'vitest';
import type { Table } from '../../../layers/engine/catalog/objects.ts';
import { sqlClient } from './client.ts';

const client = sqlClient();
const { run, rows, column, refusal, definition } = client;

const GATES = `CREATE TABLE gates (at TIMESTAMP(0) TIME INDEX DEFAULT now(), gate STRING PRIMARY KEY COMMENT 'as signed', cars INT NOT NULL DEFAULT 0)`;

describe('CREATE TABLE', () => {
  it('takes every spelling of an index', async () => {
    await run(`CREATE TABLE notes (
      timestamp TIMESTAMP(9) NOT NULL, time STRING, a STRING FULLTEXT, b STRING NULL FULLTEXT WITH(analyzer = 'chinese'),
      c STRING SKIPPING INDEX INVERTED INDEX, d INT, INVERTED INDEX(time, d), TIME INDEX (timestamp),)`);
    expect(await column('SHOW INDEX FROM notes', 2)).toEqual([
      'FULLTEXT_INDEX_a',
      'FULLTEXT_INDEX_b',
      'INVERTED_INDEX_c',
      'INVERTED_INDEX_d',
      'INVERTED_INDEX_time',
      'SKIPPING_INDEX_c',
      'TIME INDEX',
    ]);
  });

  it("copies its database's options, unless they contradict its own", async () => {
    await run(`ALTER DATABASE ${client.session.database} SET append_mode = 'true'; ${GATES};
      CREATE TABLE merged (at TIMESTAMP TIME INDEX) WITH (merge_mode = 'last_non_null')`);
    expect(await definition('gates')).toContain(`append_mode = 'true'`);
    expect(await definition('merged')).not.toContain('append_mode');
  });

  it.each([
    ['(a INT)', /^InvalidSyntax: Expected exactly one TIME INDEX/],
    ['(at DATE TIME INDEX)', /must be a timestamp/],
    ['(at TIMESTAMP TIME INDEX, PRIMARY KEY (at))', /out of the primary key/],
    ['(at TIMESTAMP TIME INDEX, at INT)', /"at" twice/],
    ['(at TIMESTAMP TIME INDEX, a INT[])', /do not store/],
    ['(at TIMESTAMP TIME INDEX, a INT DEFAULT now())', /Only a timestamp/],
    ['(at TIMESTAMP TIME INDEX, a TINYINT DEFAULT 300)', /Column "a".*range/],
    ['(at TIMESTAMP TIME INDEX) ENGINE = metric', /exactly one of the options/],
    [`(at TIMESTAMP TIME INDEX) WITH (ttl = 'soon')`, /a duration such as/],
  ])('refuses %s', async (rest, reason) => {
    expect(await refusal(`CREATE TABLE t ${rest}`)).toMatch(reason);
  });

  it('leaves information_schema and the built-in databases alone', async () => {
    expect(await refusal('CREATE TABLE information_schema.t (at TIMESTAMP TIME INDEX)')).toMatch(/read-only/);
    expect(await refusal('DROP TABLE information_schema.tables')).toMatch(/system table/);
    expect(await refusal('DROP DATABASE public')).toMatch(/built in/);
  });
});

describe('SHOW CREATE TABLE', () => {
  const quote = (mark: string) => (text: string) => mark + text.replaceAll(mark, mark + mark) + mark;
  const awkward = fc.string({ unit: fc.constantFrom(...`aB_ '"\`\\\n;-é😀%`), maxLength: 6 });
  const name = fc.oneof(
    awkward.filter(Boolean),
    fc.constantFrom('__proto__', 'select', 'null', 'interval', 'time', 'plain'),
  );
  const text = awkward.map(quote("'"));
  const typed = (type: string, literal: fc.Arbitrary<unknown>) =>
    fc.record({ type: fc.constant(type), literal: literal.map(String) });
  const ordered = [
    typed('STRING', text),
    typed('BIGINT', fc.bigInt({ min: -(2n ** 63n), max: 2n ** 63n - 1n })),
    typed('UINT8', fc.nat(255)),
    typed(
      'DOUBLE',
      fc.double({ noNaN: true }).map((value) => `'${value}'`),
    ),
    typed('FLOAT', fc.float({ noNaN: true, noDefaultInfinity: true })),
    typed(
      'DECIMAL(20, 4)',
      fc.integer().map((whole) => `${whole}.0625`),
    ),
    typed('BOOLEAN', fc.boolean()),
    typed(
      'BINARY',
      fc.uint8Array({ maxLength: 3 }).map((bytes) => `X'${Buffer.from(bytes).toString('hex')}'`),
    ),
    typed('DATE', fc.constantFrom(`'1969-07-20'`, `'2400-02-29'`)),
    typed('TIMESTAMP(9)', fc.bigInt({ min: -(10n ** 18n), max: 10n ** 18n })),
  ];
  const others = [
    typed('TIMESTAMP(0)', fc.constantFrom('now()', 'CURRENT_TIMESTAMP', `'2030-06-01 12:00:00'`, 'NULL')),
    typed('JSON', fc.constant(`'{"it''s":[1]}'`)),
    typed('INTERVAL', fc.constantFrom(`INTERVAL '1 month 2 days 3 hours'`, `'-90 seconds'`)),
    typed('DOUBLE', fc.constantFrom(`'NaN'`, '1 + 2')),
  ];
  const field = fc.record({
    of: fc.oneof(...ordered, ...others),
    comment: fc.option(text),
    index: fc.constantFrom('', 'INVERTED INDEX', 'SKIPPING INDEX WITH (granularity = 16)'),
  });
  const statement = fc
    .record({
      names: fc.uniqueArray(name.map(quote('"')), { minLength: 6, maxLength: 6 }),
      tag: fc.oneof(...ordered),
      fields: fc.array(field, { maxLength: 3 }),
      options: fc.subarray([
        `ttl = '400d 5s'`,
        `append_mode = TRUE`,
        `write_buffer_size = '3MB'`,
        `'compaction.type' = 'twcs'`,
      ]),
      comment: text,
    })
    .map(({ names: [table, at, key, ...rest], tag, fields, options, comment }) => {
      const columns = fields.map(
        ({ of, comment, index }, place) =>
          `, ${rest[place]} ${of.type} DEFAULT ${of.literal} ${comment ? `COMMENT ${comment}` : ''} ${index}`,
      );
      const create = `CREATE TABLE ${table} (${at} TIMESTAMP TIME INDEX, ${key} ${tag.type} PRIMARY KEY ${columns.join('')})
        PARTITION ON COLUMNS (${key}) (${key} < ${tag.literal}, ${key} >= ${tag.literal})
        WITH (${[...options, `comment = ${comment}`].join(', ')})`;
      return { table: table!, create };
    });

  it('makes the same table again, in any time zone', async () => {
    const stored = async () => {
      const state = await client.engine().catalog.current();
      const table = state
        .all('table')
        .find((candidate) => state.databaseOf(candidate).name === client.session.database);
      return { ...(table as Table), id: 0, createdAt: 0, lanes: [] };
    };
    await fc.assert(
      fc.asyncProperty(statement, async ({ table, create }) => {
        await run(`SET time_zone = 'Asia/Kathmandu'; ${create}`);
        const [first, shown] = [await stored(), await definition(table)];
        await run(`DROP TABLE ${table}; SET time_zone = '-03:00'; ${shown}`);
        expect(await stored()).toEqual(first);
        await run(`DROP TABLE ${table}`);
      }),
      { seed: 3, numRuns: 60, endOnFailure: true },
    );
  });

  it('matches for a table made with LIKE', async () => {
    await run(
      `${GATES} PARTITION ON COLUMNS (gate) (gate < 'm', gate >= 'm') WITH (ttl = '1d'); CREATE TABLE doors LIKE gates`,
    );
    expect(await definition('doors')).toBe((await definition('gates')).replace('gates', 'doors'));
  });
});

describe('views', () => {
  it('read the current rows of the database that they were made in', async () => {
    const { database } = client.session;
    await run(`${GATES}; create view busy (name) as select gate from gates -- only these\n where cars*-1<-5;
      INSERT INTO gates (gate, cars) VALUES ('east', 9), ('west', 1); USE public`);
    expect(await run(`SELECT * FROM ${database}.busy`)).toEqual({ headings: ['name'], rows: [['east']] });
    expect(await column(`SHOW CREATE VIEW ${database}.busy`, 1)).toEqual([
      'CREATE VIEW busy (name) AS SELECT gate FROM gates WHERE cars * -1 < -5',
    ]);
    expect(await column(`DESC ${database}.busy`, 1)).toEqual(['String']);
  });

  it('cannot come to read themselves', async () => {
    await run('CREATE VIEW a AS SELECT 1 AS n; CREATE VIEW b AS SELECT n FROM a');
    expect(await refusal('CREATE OR REPLACE VIEW a AS SELECT n FROM b')).toMatch(/^(PlanQuery|InvalidArguments)/);
    expect(await column('SELECT n FROM b')).toEqual([1n]);
  });

  it('go with their database', async () => {
    const { database } = client.session;
    await run(
      `${GATES}; CREATE VIEW v AS SELECT 1; USE public; DROP DATABASE ${database}; CREATE DATABASE ${database}`,
    );
    expect(await rows(`SHOW TABLES FROM ${database}`)).toEqual([]);
  });
});

describe('SHOW and information_schema', () => {
  it('filter by pattern and by condition, with headings in any case', async () => {
    await run(`${GATES}; CREATE TABLE "gat%" LIKE gates; CREATE VIEW gated AS SELECT 1`);
    expect(await column(`SHOW TABLES LIKE 'gate_'`)).toEqual(['gated', 'gates']);
    expect(await column(`SHOW TABLES LIKE 'gat\\%'`)).toEqual(['gat%']);
    expect(await rows(`SHOW FULL TABLES WHERE TABLE_TYPE = 'VIEW' AND Tables > 'a'`)).toEqual([['gated', 'VIEW']]);
    expect(await column("SHOW COLUMNS FROM gates WHERE `Null` = 'NO'")).toEqual(['at', 'cars']);
    expect(await refusal('SHOW TABLES FROM nowhere')).toMatch(/^DatabaseNotFound/);
  });

  it('describe columns, comments and sizes', async () => {
    await run(`${GATES}; COMMENT ON TABLE gates IS 'toll'; COMMENT ON COLUMN gates.cars IS 'a minute''s';
      INSERT INTO gates (gate) VALUES ('east'), ('west')`);
    expect(
      await rows(`SELECT column_name, data_type, semantic_type, column_default, column_comment, table_comment, table_rows
        FROM information_schema.columns JOIN information_schema.tables USING (table_schema, table_name)
        WHERE table_schema = database() ORDER BY ordinal_position`),
    ).toEqual([
      ['at', 'timestamp(0)', 'TIMESTAMP', 'now()', null, 'toll', 2n],
      ['gate', 'string', 'TAG', null, 'as signed', 'toll', 2n],
      ['cars', 'int', 'FIELD', '0', "a minute's", 'toll', 2n],
    ]);
  });

  it('answer for every listed table with the columns that DESC gives', async () => {
    await run(`${GATES} WITH ('greptime.semantic.signal_type' = 'metric'); CREATE VIEW v AS SELECT 1`);
    const names = await column('SHOW TABLES FROM information_schema');
    expect(names).toContain('key_column_usage');
    for (const name of names) {
      const { headings } = await run(`SELECT * FROM information_schema.${name}`);
      expect(headings).toEqual(await column(`DESC information_schema.${name}`));
    }
  });
});

describe('SET', () => {
  it("takes MySQL's and PostgreSQL's spellings", async () => {
    await run(`SET NAMES utf8mb4 COLLATE utf8mb4_general_ci; SET autocommit = 1, @@session.time_zone = '+5:30';
      SET DateStyle TO ISO, MDY; SET statement_timeout = '2min'; SET search_path TO "$user", public`);
    expect(await rows(`SHOW VARIABLES LIKE '%\\_zone'`)).toEqual([
      ['system_time_zone', 'UTC'],
      ['time_zone', '+05:30'],
    ]);
    expect(await run('SHOW max_execution_time')).toEqual({ headings: ['MAX_EXECUTION_TIME'], rows: [['120000']] });
    expect(client.session.database).toBe('public');
  });

  it('changes nothing if one value is refused', async () => {
    expect(await refusal(`SET time_zone = '+01:00', client_encoding = 'latin1'`)).toMatch(/only 'UTF8'/);
    expect(await column('SHOW TIME ZONE')).toEqual(['UTC']);
  });

  it('stops a statement at the time limit', async () => {
    const endless = 'WITH RECURSIVE n AS (SELECT 1 AS i UNION ALL SELECT i + 1 FROM n) SELECT max(i) FROM n';
    expect(await refusal(`SET max_execution_time = 50; ${endless}`)).toMatch(/^DeadlineExceeded/);
  });
});

describe('EXPLAIN and ADMIN', () => {
  it('show the files that a query reads and skips, and no paths', async () => {
    await run(`${GATES}; INSERT INTO gates (at) VALUES ('2020-01-01'); INSERT INTO gates (at) VALUES ('2021-01-01')`);
    const query = `SELECT cars FROM gates WHERE at > '2020-06-01'`;
    const plan = (await column(`EXPLAIN ${query}`, 1)).join('\n');
    expect(plan).toMatch(/gates.*files_read=1, files_skipped=1, .*bytes_read=[1-9]\d*, bytes_skipped=[1-9]/);
    expect(plan).not.toMatch(/parquet|\//);
    expect((await column(`EXPLAIN ANALYZE ${query}`, 1)).join('\n')).toMatch(/files_read=1[\s\S]*rows=1,/);
  });

  it('compact a table by any spelling of its name', async () => {
    const { database } = client.session;
    await run(`${GATES}; INSERT INTO gates (at) VALUES (1); INSERT INTO gates (at) VALUES (1)`);
    expect(await run(`ADMIN Compact_Table('${database}.GATES')`)).toEqual({
      headings: [`ADMIN Compact_Table('${database}.GATES')`],
      rows: [[0n]],
    });
    expect(
      await rows(`SELECT sst_num, region_rows FROM information_schema.region_statistics
        JOIN information_schema.tables USING (table_id) WHERE table_schema = database()`),
    ).toEqual([[1n, 1n]]);
    expect(await refusal('ADMIN flush_table()')).toMatch(/ADMIN flush_table\(table\)/);
  });
});
