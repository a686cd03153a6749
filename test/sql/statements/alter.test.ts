import { describe, expect, it } from 'vitest';
import { sqlClient } from './client.ts';

const client = sqlClient();
const { run, rows, column, refusal, definition } = client;

const PUMPS = 'CREATE TABLE pumps (at TIMESTAMP TIME INDEX, pump STRING PRIMARY KEY, rate STRING, hours INT)';

describe('ALTER TABLE', () => {
  it('gives older rows the default that a column was added with, whatever it becomes', async () => {
    await run(`${PUMPS}; INSERT INTO pumps (at) VALUES (1);
      ALTER TABLE pumps ADD COLUMN bar INT DEFAULT 2 FIRST, ADD hall STRING DEFAULT 'north' PRIMARY KEY AFTER bar;
      ALTER TABLE pumps MODIFY COLUMN bar SET DEFAULT 3; INSERT INTO pumps (at) VALUES (2)`);
    expect((await rows('SELECT * FROM pumps ORDER BY at')).map((row) => row.slice(0, 3))).toEqual([
      [2, 'north', 1n],
      [3, 'north', 2n],
    ]);
  });

  it('does not bring back the values of a dropped column', async () => {
    await run(
      `${PUMPS}; INSERT INTO pumps (at, hours) VALUES (1, 9); ALTER TABLE pumps DROP COLUMN hours, ADD COLUMN hours INT`,
    );
    expect(await column('SELECT hours FROM pumps')).toEqual([null]);
  });

  it('converts stored values and the default to a new type, and nulls what does not convert', async () => {
    await run(`${PUMPS}; INSERT INTO pumps (at, rate) VALUES (1, '12'), (2, 'idle');
      ALTER TABLE pumps MODIFY COLUMN rate SET DEFAULT '7', MODIFY COLUMN rate INT; INSERT INTO pumps (at) VALUES (3)`);
    expect(await column('SELECT rate FROM pumps ORDER BY at')).toEqual([12, null, 7]);
  });

  it('does not uncover an overwritten value when its successor fails to convert', async () => {
    await run(`${PUMPS} WITH (merge_mode = 'last_non_null');
      INSERT INTO pumps (at, rate) VALUES (1, '12'); INSERT INTO pumps (at, rate) VALUES (1, 'idle');
      ALTER TABLE pumps MODIFY COLUMN rate INT`);
    expect(await column('SELECT rate FROM pumps')).toEqual([null]);
  });

  it('keeps overwritten rows gone once append_mode is on', async () => {
    const insert = (hours: number) => `INSERT INTO pumps (at, hours) VALUES (1, ${hours});`;
    await run(`${PUMPS}; ${insert(1)} ${insert(2)} ALTER TABLE pumps SET append_mode = 'true'; ${insert(3)}`);
    expect(await column('SELECT hours FROM pumps ORDER BY hours')).toEqual([2, 3]);
  });

  it('renames a table with its rows, and frees the old name', async () => {
    await run(`${PUMPS}; INSERT INTO pumps (at) VALUES (1); ALTER TABLE pumps RENAME TO "Old Pumps"; ${PUMPS}`);
    expect(await rows('SELECT (SELECT count(*) FROM pumps), (SELECT count(*) FROM "Old Pumps")')).toEqual([[0n, 1n]]);
  });

  it('applies alterations that race, each once', async () => {
    await run(PUMPS);
    await Promise.all(
      [1, 2, 3, 4].map((n) => run(`ALTER TABLE pumps ADD c${n} INT DEFAULT ${n}, ADD IF NOT EXISTS shared INT`)),
    );
    await run('INSERT INTO pumps (at) VALUES (1)');
    expect(await rows('SELECT c1, c2, c3, c4, shared FROM pumps')).toEqual([[1, 2, 3, 4, null]]);
  });

  it.each([
    ['ADD COLUMN ok INT, ADD COLUMN hours INT', /^TableColumnExists/],
    ['ADD COLUMN volts INT NOT NULL', /needs a DEFAULT/],
    ['ADD COLUMN volts DOUBLE DEFAULT random()', /has to be a constant/],
    ['ADD COLUMN volts INT AFTER nothing', /^TableColumnNotFound/],
    ['DROP COLUMN pump', /primary key/],
    ['MODIFY COLUMN at STRING', /time index/],
    ['MODIFY COLUMN hours INTERVAL', /does not convert/],
    ['MODIFY COLUMN hours SET FULLTEXT INDEX', /needs a string column/],
    ['MODIFY COLUMN rate SET SKIPPING INDEX WITH (false_positive_rate = 2)', /above 0 and at most 1/],
    [`SET spread = 'hash'`, /fixed when a table is created/],
    [`SET tll = '1d'`, /nearest is 'ttl'/],
    [`SET '__proto__' = 'x'`, /no option '__proto__'/],
  ])('changes nothing for %s, and says why', async (change, reason) => {
    await run(PUMPS);
    const before = await definition('pumps');
    expect(await refusal(`ALTER TABLE pumps ${change}`)).toMatch(reason);
    expect(await definition('pumps')).toBe(before);
  });
});

describe('TTL', () => {
  const AGED = `INSERT INTO pumps (at, hours) VALUES (now() - INTERVAL '10 days', 240), (now() - INTERVAL '2 days', 48), (now(), 0)`;
  const ages = () => column('SELECT hours FROM pumps ORDER BY hours');

  it('hides rows at once when shortened, and never brings them back', async () => {
    await run(`${PUMPS} WITH (ttl = '7d'); ${AGED}`);
    expect(await ages()).toEqual([0, 48]);
    await run(`ALTER TABLE pumps SET ttl = 'forever'`);
    expect(await ages()).toEqual([0, 48]);
    await run(`ALTER TABLE pumps SET ttl = '1d'; ALTER TABLE pumps UNSET ttl`);
    expect(await ages()).toEqual([0]);
  });

  it("follows the database's, unless the table has its own", async () => {
    const { database } = client.session;
    await run(`${PUMPS}; CREATE TABLE kept LIKE pumps; ALTER TABLE kept SET ttl = 'forever'; ${AGED};
      INSERT INTO kept SELECT * FROM pumps; ALTER DATABASE ${database} SET ttl = '3d'; ALTER DATABASE ${database} UNSET ttl`);
    expect(await ages()).toEqual([0, 48]);
    expect(await column('SELECT count(*) FROM kept')).toEqual([3n]);
  });
});

describe('partitions', () => {
  const rules = () =>
    column(
      `SELECT partition_description FROM information_schema.partitions WHERE table_schema = database() ORDER BY partition_name`,
    );

  it('splits and merges them without changing an answer', async () => {
    await run(`${PUMPS}; INSERT INTO pumps (at, pump) VALUES (1, 'a'), (1, 'k'), (1, 'x'), (1, NULL);
      ALTER TABLE pumps PARTITION ON COLUMNS (pump) (pump < 'm', 'm' <= pump); INSERT INTO pumps (at, pump, hours) VALUES (1, 'k', 1);
      ALTER TABLE pumps SPLIT PARTITION (pump < 'm') INTO (pump < 'f', pump >= 'f' AND pump < 'm');
      ALTER TABLE pumps MERGE PARTITION (pump < 'f', pump >= 'm')`);
    expect(await rules()).toEqual([`pump < 'f' OR pump >= 'm'`, `pump >= 'f' AND pump < 'm'`]);
    expect(await rows(`SELECT pump, hours FROM pumps WHERE pump > 'b' ORDER BY pump`)).toEqual([
      ['k', 1],
      ['x', null],
    ]);
  });

  it('names a gap in time as a time', async () => {
    const rules = `(at < '2020-05-01', at > '2020-05-01')`;
    expect(await refusal(`${PUMPS} PARTITION ON COLUMNS (at) ${rules}`)).toMatch(/"at" is 2020-05-01T00:00:00/);
  });

  it.each([
    [`pump < 'f', pump > 'f'`, /No partition takes the rows where "pump" is 'f'/],
    [`pump <= 'f', pump >= 'f'`, /overlap where "pump" is 'f'/],
    [`hours < 1, hours >= 1`, /compares partition columns with literals/],
  ])('refuses the rules %s', async (given, reason) => {
    expect(await refusal(`${PUMPS} PARTITION ON COLUMNS (pump) (${given})`)).toMatch(reason);
  });
});

describe('the metric engine', () => {
  const logical = (name: string, tag: string) =>
    `CREATE TABLE ${name} (at TIMESTAMP TIME INDEX, v DOUBLE, ${tag} STRING PRIMARY KEY) ENGINE = metric WITH (on_physical_table = 'store');`;
  const METRICS = `CREATE TABLE store (at TIMESTAMP TIME INDEX, v DOUBLE) ENGINE = metric WITH (physical_metric_table = '');
    ${logical('heat', 'room')} ${logical('damp', 'room')}
    INSERT INTO heat (at, room, v) VALUES (1, 'attic', 30); INSERT INTO damp (at, room, v) VALUES (1, 'attic', 0.4);`;

  it('keeps apart logical tables whose rows have the same key', async () => {
    await run(`${METRICS} ADMIN compact_table('heat')`);
    expect(await rows('SELECT * FROM heat')).toEqual([[1n, 'attic', 30]]);
    expect(await column('SELECT count(*) FROM store')).toEqual([2n]);
    await run('DELETE FROM heat');
    expect(await column('SELECT v FROM damp')).toEqual([0.4]);
  });

  it('overwrites a row that was written before a tag was added', async () => {
    await run(
      `${METRICS} ALTER TABLE heat ADD floor STRING PRIMARY KEY; INSERT INTO heat (at, room, v) VALUES (1, 'attic', 31)`,
    );
    expect(await rows('SELECT floor, v FROM heat')).toEqual([[null, 31]]);
  });

  it('truncates one logical table alone', async () => {
    await run(`${METRICS} TRUNCATE heat`);
    expect(await rows('SELECT (SELECT count(*) FROM heat), (SELECT count(*) FROM damp)')).toEqual([[0n, 1n]]);
  });

  it('drops a physical table only with its logical tables', async () => {
    await run(METRICS);
    expect(await refusal('DROP TABLE store, heat')).toMatch(/still holds the rows of "damp"/);
    await run('DROP TABLE store, heat, damp');
    expect(await rows('SHOW TABLES')).toEqual([]);
  });
});
