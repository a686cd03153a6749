import type { Name } from '../support/users.ts';

export const SETUP = `CREATE TABLE t (ts TIMESTAMP TIME INDEX, k STRING PRIMARY KEY, v DOUBLE);
    INSERT INTO t VALUES (1, 'a', 1); CREATE VIEW seen AS SELECT * FROM t;
    CREATE FLOW standing SINK TO totals AS SELECT date_bin('1 hour', ts) AS hour, sum(v) FROM t GROUP BY hour`;

export const FOR_ANY_USER = [
  'SELECT 1, version(), now(), @@time_zone',
  'WITH t AS (SELECT 1 AS n) SELECT n FROM t',
  'USE public',
  "SET time_zone = '+01:00'",
  'SHOW VARIABLES time_zone',
  "SHOW VARIABLES LIKE 'time%'",
  'BEGIN',
  'SET TRANSACTION READ ONLY',
  'BEGIN; SAVEPOINT a',
  'BEGIN; SAVEPOINT a; RELEASE SAVEPOINT a',
  'COMMIT',
  'ROLLBACK',
];

export const READS = [
  'SELECT * FROM t',
  'SELECT count(*) FROM seen',
  'SELECT * FROM no_such_table WHERE false',
  'SELECT (SELECT max(v) FROM t)',
  'SELECT 1 WHERE EXISTS (SELECT 1 FROM t)',
  'SELECT * FROM information_schema.columns',
  'SELECT * FROM greptime_private.pipelines',
  'EXPLAIN SELECT * FROM t',
  'EXPLAIN ANALYZE SELECT * FROM t',
  "TQL EVAL (0, 1, '1s') t",
  "WITH e AS (TQL EVAL (0, 1, '1s') t) SELECT * FROM e",
  "TQL ANALYZE (0, 1, '1s') t",
  'DESC TABLE t',
  'SHOW TABLES',
  'SHOW VARIABLES WHERE value IN (SELECT k FROM t)',
  'SHOW PROCESSLIST',
  'SHOW CREATE TABLE t',
  'SHOW CREATE VIEW seen',
  'SHOW CREATE DATABASE public',
  'SHOW CREATE FLOW standing',
  'EXPLAIN FLOW standing',
];

export const WRITES = [
  "INSERT INTO t VALUES (2, 'b', 1 + 1)",
  "INSERT INTO t SELECT 3, 'c', 3",
  'CREATE TABLE made (ts TIMESTAMP TIME INDEX)',
];

/** In an order in which each succeeds. */
const FOR_READ_WRITE_USERS = [
  'INSERT INTO t SELECT * FROM t',
  "INSERT INTO t VALUES (4, 'd', (SELECT max(v) FROM t))",
  "SELECT flush_table('t')",
  "ADMIN compact_table('t')",
  'CREATE DATABASE other',
  "ALTER DATABASE other SET 'ttl' = '1d'",
  'DROP DATABASE other',
  'CREATE TABLE twin LIKE t',
  'ALTER TABLE twin ADD COLUMN w DOUBLE',
  "COMMENT ON TABLE twin IS 'a'",
  "COMMENT ON COLUMN twin.w IS 'a'",
  'DELETE FROM twin WHERE v > 1',
  'TRUNCATE TABLE twin',
  'CREATE VIEW glance AS SELECT 1',
  'DROP VIEW glance',
  "CREATE FLOW passing SINK TO counts AS SELECT date_bin('1 hour', ts) AS hour, count(*) FROM t GROUP BY hour",
  "COMMENT ON FLOW passing IS 'a'",
  "ADMIN flush_flow('passing')",
  'DROP FLOW passing',
  'DROP TABLE twin',
];

export const samples = [
  ...FOR_ANY_USER.map((sql) => [sql, []]),
  ...READS.map((sql) => [sql, ['writer']]),
  ...WRITES.map((sql) => [sql, ['reader']]),
  ...FOR_READ_WRITE_USERS.map((sql) => [sql, ['reader', 'writer']]),
] as [sql: string, refused: Name[]][];
