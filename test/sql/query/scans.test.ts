import fc from 'fast-check';
import { expect, test } from 'vitest';
import { literal } from '../../../layers/engine/executor/representation.ts';
import { bindQuery } from '../../../layers/engine/sql/binder/bind.ts';
import { runPlan } from '../../../layers/engine/sql/plan/run.ts';
import { sourcesOf } from '../../../layers/engine/sql/plan/sources.ts';
import { parseQueryText } from '../../../layers/engine/sql/syntax/query.ts';
import { UTC } from '../../../layers/engine/values/time-zone.ts';
import { valueAt } from '../../../layers/engine/values/vector.ts';
import { useEngine } from './fixture.ts';

const { started } = useEngine(`
  CREATE TABLE a (ts TIMESTAMP TIME INDEX, k INT, v INT, note STRING);
  CREATE TABLE b (ts TIMESTAMP TIME INDEX, k INT, v INT);
  INSERT INTO a (ts, k, v) VALUES (1, 0, 0), (2, 1, 1), (3, 1, 2), (4, 2, NULL), (5, NULL, 1);
  INSERT INTO b VALUES (1, 1, 0), (2, 1, 2), (3, 2, 1), (4, 3, NULL), (5, NULL, 2);
  CREATE VIEW recent AS SELECT * FROM a WHERE ts > now() - INTERVAL '1 minute'`);

const NOW = 86_500_000;
const bind = async (text: string) =>
  bindQuery(parseQueryText(text), await started().engine.catalog.current(), { database: 'public', zone: UTC, now: NOW })
    .root;

function spell(predicate, compare): string {
  if (!predicate) return 'true';
  return predicate.predicates
    ? `(${predicate.predicates.map((part) => spell(part, compare)).join(` ${predicate.kind} `)})`
    : compare(predicate);
}

async function scansOf(text: string): Promise<string[]> {
  return sourcesOf((await bind(text)).plan).map(({ request: { table, columns, predicate } }) => {
    const nameOf = (id: number) => table.columns.find((column) => column.id === id).name;
    return `${table.name}(${columns.map((column) => column.name)}) ${spell(predicate, (part) => `${nameOf(part.column)} ${part.operator} ${part.value}`)}`;
  });
}

test.each([
  ['SELECT count(*) FROM (SELECT * FROM a UNION ALL SELECT *, NULL FROM b)', ['a() true', 'b() true']],
  ["SELECT v FROM recent WHERE note = 'x'", ['a(ts,v,note) (note = x and ts > 86440000)']],
  [
    "SELECT 1 FROM a WHERE date_trunc('day', now()) <= ts AND ts < '1970-01-03 00:00:00.0001'",
    ['a(ts) (ts >= 86400000 and ts < 172800001)'],
  ],
  [
    'SELECT 1 FROM a WHERE k IN (1, 2) AND v BETWEEN 3 AND 4 AND v + 1 = 2',
    ['a(k,v) ((k = 1 or k = 2) and v >= 3 and v <= 4)'],
  ],
  ['SELECT 1 FROM a WHERE k = 1 OR v IS NULL', ['a(k,v) true']],
  ['SELECT 1 FROM a LEFT JOIN b ON a.k = 1 AND b.k = 2 WHERE a.v = 3', ['a(k,v) v = 3', 'b(k) k = 2']],
  ['WITH g AS (SELECT k, max(v) m FROM a GROUP BY k) SELECT * FROM g WHERE k = 1 AND m = 2', ['a(k,v) k = 1']],
  ['SELECT * FROM (SELECT k FROM a LIMIT 2) WHERE k = 1', ['a(k) true']],
  ['SELECT 1 FROM a WHERE EXISTS (SELECT * FROM b WHERE a.k = 1 AND b.v = 2)', ['a(k) true', 'b(v) v = 2']],
])('%s scans only what it needs', async (query, expected) => {
  expect(await scansOf(query)).toEqual(expected);
});

/** Runs `text` on scans that drop every row that their predicate lets them, or none. */
async function answer(text: string, eager: boolean): Promise<string[]> {
  const { engine } = started();
  const snapshot = await engine.reader.snapshot((catalog) => catalog.all('table'));
  const running = await runPlan(await bind(text), engine.executor, async ({ table, columns, predicate }) => {
    const { sql } = await snapshot.scan({ table, columns });
    const typeOf = (id: number) => columns.find((column) => column.id === id).type;
    const filter = spell(
      eager && predicate,
      (part) => `c${part.column} ${part.operator} ${literal(typeOf(part.column), part.value)}`,
    );
    return { sql: `SELECT * FROM (${sql}) WHERE ${filter}` };
  });
  const rows = [];
  for await (const { rowCount, vectors } of running.batches) {
    for (let row = 0; row < rowCount; row++) rows.push(vectors.map((vector) => valueAt(vector, row)).join());
  }
  await running.close();
  snapshot.release();
  return rows.sort();
}

test('a scan that skips all that its predicate allows changes no answer', async () => {
  const conditionOn = (...columns: string[]) => {
    const column = fc.constantFrom(...columns);
    const atom = fc.oneof(
      {
        weight: 4,
        arbitrary: fc
          .tuple(column, fc.constantFrom('=', '<>', '<', '>='), fc.constantFrom(0, 1, 2, 1.5))
          .map((parts) => parts.join(' ')),
      },
      fc.tuple(column, fc.constantFrom('IS NULL', 'IN (0, 2)', 'NOT IN (1, 3)')).map((parts) => parts.join(' ')),
    );
    return fc.oneof(
      atom,
      fc.tuple(atom, fc.constantFrom('AND', 'OR', 'AND NOT'), atom).map((parts) => `(${parts.join(' ')})`),
    );
  };
  const own = conditionOn('k', 'v');
  const both = conditionOn('l.k', 'l.v', 'r.k', 'r.v');
  const { relation } = fc.letrec((tie) => {
    const inner = tie('relation');
    const wrapped = [
      'SELECT k, max(v) v FROM # GROUP BY k',
      'SELECT k, v FROM # GROUP BY CUBE (k, v)',
      'SELECT v k, coalesce(k, 1) v FROM #',
      'SELECT k, count(*) OVER (PARTITION BY v) v FROM #',
      'SELECT k, v FROM # ORDER BY 1, 2 LIMIT 3',
      'SELECT DISTINCT ON (k) k, v FROM # ORDER BY k, v',
    ];
    return {
      relation: fc.oneof(
        { maxDepth: 2 },
        fc.constantFrom('a', 'b'),
        fc.tuple(fc.constantFrom(...wrapped), inner).map(([shape, from]) => `(${shape.replace('#', from)})`),
        fc
          .tuple(inner, fc.constantFrom('UNION', 'UNION ALL', 'EXCEPT', 'INTERSECT'), inner)
          .map(([l, operator, r]) => `(SELECT k, v FROM ${l} ${operator} SELECT v, k FROM ${r})`),
        fc
          .tuple(inner, fc.constantFrom('INNER', 'LEFT', 'RIGHT', 'FULL'), inner, both, both)
          .map(
            ([l, type, r, on, where]) =>
              `(SELECT l.k, r.v FROM ${l} l ${type} JOIN ${r} r ON l.k = r.k AND ${on} WHERE ${where})`,
          ),
        fc
          .tuple(inner, fc.constantFrom('SEMI', 'ANTI'), inner, both)
          .map(([l, type, r, on]) => `(SELECT l.k, l.v FROM ${l} l ${type} JOIN ${r} r ON l.k = r.k AND ${on})`),
      ),
    };
  });
  await fc.assert(
    fc.asyncProperty(relation, own, async (from, where) => {
      const query = `SELECT k, v FROM ${from} WHERE ${where}`;
      expect(await answer(query, true)).toEqual(await answer(query, false));
    }),
    { seed: 7, numRuns: 200 },
  );
});
