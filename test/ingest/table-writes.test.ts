import fc from 'fast-check';
import { describe, expect, test } from 'vitest';
import type { Table } from '../../layers/engine/catalog/objects.ts';
import { CatalogState } from '../../layers/engine/catalog/state.ts';
import { columnById } from '../../layers/engine/catalog/table.ts';
import { losslessConversion } from '../../layers/engine/ingest/lossless.ts';
import { extendSchema } from '../../layers/engine/ingest/schema-on-write.ts';
import { toTableWrites } from '../../layers/engine/ingest/table-writes.ts';
import { types } from '../../layers/engine/values/data-type.ts';
import type { Value } from '../../layers/engine/values/value.ts';
import { valueAt } from '../../layers/engine/values/vector.ts';
import { NOW, parse, pointsIn } from './points.ts';

function batchesFor(text: string) {
  const named = parse(text);
  const policy = { database: 'public', newTables: { timeUnit: 'nanosecond', options: {} } } as const;
  const change = extendSchema(CatalogState.initial, { newId: () => 1024, now: NOW, lanes: 1 }, named, policy);
  const table = change!.put![0] as Table;
  return {
    table,
    batches: toTableWrites(table, named[0]!, NOW).flatMap((write) => (write.kind === 'put' ? [write.batch] : [])),
  };
}

describe('lines with many different fields', () => {
  test.each([
    ['a time each', (row: number) => `m f${row % 1000}=1 ${row}`],
    ['a series each', (row: number) => `m,host=h${row} f${row % 1000}=1 0`],
    ['one key', (row: number) => `m f${row % 1000}=1 0`],
  ])('make batches in proportion to the values sent, with %s', (_, line) => {
    const rows = 20_000;
    const { batches } = batchesFor(Array.from({ length: rows }, (_, row) => line(row)).join('\n'));
    expect(batches.reduce((sum, { rowCount }) => sum + rowCount, 0)).toBe(rows);
    // One batch would have a thousand cells a row.
    expect(batches.reduce((sum, { rowCount, columns }) => sum + rowCount * columns.size, 0)).toBeLessThan(40 * rows);
  });

  test('keep every value, and the order of the rows of each key', () => {
    const line = fc.record({
      host: fc.option(fc.nat(3)),
      time: fc.nat(20),
      fields: fc.array(fc.nat(120), { minLength: 1, maxLength: 3 }),
    });
    const byKey = (rows: Map<string, Value>[]) => {
      const keys = new Map<string, Map<string, Value>[]>();
      for (const row of rows) {
        const key = `${row.get('host')} ${row.get('greptime_timestamp')}`;
        keys.set(key, [...(keys.get(key) ?? []), row]);
      }
      return keys;
    };
    let mostBatches = 0;
    const property = fc.property(fc.array(line, { minLength: 1, maxLength: 300, size: 'max' }), (lines) => {
      const text = lines
        .map(({ host, time, fields }, row) => {
          const values = fields.map((field) => (field % 2 ? `f${field}=${row}` : `f${field}="${row}"`));
          return `m${host === null ? '' : `,host=${host}`} ${values.join(',')} ${time}`;
        })
        .join('\n');
      const { table, batches } = batchesFor(text);
      mostBatches = Math.max(mostBatches, batches.length);
      const stored = batches.flatMap(({ rowCount, columns }) =>
        Array.from({ length: rowCount }, (_, row) => {
          const cells = [...columns].map(([id, vector]) => [columnById(table, id).name, valueAt(vector, row)] as const);
          return new Map(cells.filter(([, value]) => value !== null));
        }),
      );
      const sent = pointsIn(text).map(
        ({ tags, fields, time }) =>
          new Map<string, Value>([
            ...tags,
            ...[...fields].map(([name, [, value]]) => [name, value] as const),
            ['greptime_timestamp', time],
          ]),
      );
      expect(byKey(stored)).toEqual(byKey(sent));
    });
    fc.assert(property, { seed: 23, numRuns: 60 });
    expect(mostBatches).toBeGreaterThan(5);
  });
});

test.each([
  [types.int64, types.float64, 2n ** 53n, 2 ** 53],
  [types.int64, types.float64, 2n ** 53n + 1n, undefined],
  [types.int64, types.int8, -128n, -128],
  [types.int64, types.int8, 128n, undefined],
  [types.int64, types.uint64, -1n, undefined],
  [types.uint64, types.int64, 2n ** 63n, undefined],
  [types.float64, types.int64, 3, 3n],
  [types.float64, types.int64, 3.5, undefined],
  [types.float64, types.int64, 2 ** 53, undefined],
  [types.float64, types.float32, 0.1, Math.fround(0.1)],
  [types.float64, types.float32, 0.123456789, undefined],
  [types.float64, types.float32, 1e39, undefined],
  [types.float64, types.decimal(5, 2), -1.5, -150n],
  [types.float64, types.decimal(5, 2), 1.005, undefined],
  [types.float64, types.decimal(5, 2), 1000, undefined],
  [types.float64, types.decimal(10, 8), 1e-7, 10n],
  [types.float64, types.string, 1, undefined],
  [types.string, types.json, '{"a":1}', '{"a":1}'],
  [types.string, types.json, '{a}', undefined],
  [types.string, types.int32, '42', 42],
  [types.string, types.int32, '042', undefined],
  [types.string, types.boolean, 'false', false],
  [types.boolean, types.int8, true, undefined],
])('a value converts only where nothing is lost: %j to %j, %s', (from, to, value, expected) => {
  expect(losslessConversion(from, to, true)?.(value)).toBe(expected);
});
