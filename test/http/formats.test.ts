import { tableFromIPC } from 'apache-arrow';
import { afterAll, beforeAll, describe, expect, test } from 'vitest';
import { type DataType, types } from '../../layers/engine/values/data-type.ts';
import { type ColumnValues, outputs, rowsOutput, type ScriptedSql, serveScriptedSql } from './scripted-sql.ts';

let http: ScriptedSql;

beforeAll(async () => {
  http = await serveScriptedSql();
});

afterAll(() => http.close());

const readings = rowsOutput(
  ['host', types.string, ['a', '東京']],
  ['ts', types.timestamp('millisecond'), [1500n, -1n]],
  ['cpu', types.float64, [1, null]],
);
const affected = { kind: 'affected', rows: 2 } as const;

async function reply(query: Record<string, string>, ...list: Parameters<typeof outputs>): Promise<string> {
  http.script = outputs(...list);
  const text = await (await http.sql('-', { query })).text();
  return text.replace(/"execution_time_ms":\d+/, '"execution_time_ms":0');
}

const pair: DataType = {
  kind: 'struct',
  fields: [
    { name: 'a"', type: types.int64 },
    { name: 'b', type: types.string },
  ],
};

/** A type, a value, its JSON, and what Arrow's own reader makes of it. */
const VALUES: readonly (readonly [DataType, ColumnValues[2][number], string, unknown])[] = [
  [types.boolean, true, 'true', true],
  [types.int8, -128, '-128', -128],
  [types.int64, -(2n ** 63n), '-9223372036854775808', -(2n ** 63n)],
  [types.uint64, 2n ** 64n - 1n, '18446744073709551615', 2n ** 64n - 1n],
  [types.float32, 0.1, '0.1', Math.fround(0.1)],
  [types.float64, 1e20, '100000000000000000000.0', 1e20],
  [types.float64, -0, '-0.0', -0],
  [types.float64, Number.NaN, 'null', Number.NaN],
  [types.string, 'é"\n', '"é\\"\\n"', 'é"\n'],
  [types.binary, Uint8Array.of(0, 255), '[0,255]', Uint8Array.of(0, 255)],
  [types.json, '{"n":9007199254740993}', '{"n":9007199254740993}', '{"n":9007199254740993}'],
  [types.json, '1],[2', '"1],[2"', '1],[2'],
  [types.date, 2, '2', 172_800_000],
  [types.timestamp('second'), 5n, '5', 5000],
  [{ kind: 'time', unit: 'millisecond' }, 5n, '5', 5],
  [{ kind: 'duration', unit: 'nanosecond' }, 2n ** 60n, '1152921504606846976', 2n ** 60n],
  [types.decimal(38, 2), -150n, '"-1.50"', expect.toSatisfy((decimal) => String(decimal) === '-150')],
  [types.interval, { months: 0, days: 1, nanos: 2n }, '18446744073709551618', Int32Array.of(0, 1, 2, 0)],
  [types.list(types.int32), [1, null], '[1,null]', expect.toSatisfy((list) => JSON.stringify(list) === '[1,null]')],
  [pair, [1n, null], '{"a\\"":1,"b":null}', expect.toSatisfy((struct) => struct.toArray()[0] === 1n)],
  [types.null, null, 'null', null],
];

test.each(VALUES)('a value of the type %j is exact in JSON and in Arrow (%#)', async (type, value, json, inArrow) => {
  const output = rowsOutput(['v', type, [null, value]]);
  expect(await reply({}, output)).toContain(`"rows":[[null],[${json}]]`);
  const table = tableFromIPC(await (await http.sql('-', { query: { format: 'arrow' } })).arrayBuffer());
  expect([0, 1].map((row) => table.getChild('v')!.get(row))).toEqual([null, inArrow]);
});

test('greptimedb_v1 has an output for each statement', async () => {
  expect(await reply({}, affected, rowsOutput(['n', types.uint8, [1, 2]]), rowsOutput(['e', types.date, []]))).toBe(
    '{"output":[{"affectedrows":2},' +
      '{"records":{"schema":{"column_schemas":[{"name":"n","data_type":"UInt8"}]},"rows":[[1],[2]],"total_rows":2}},' +
      '{"records":{"schema":{"column_schemas":[{"name":"e","data_type":"Date"}]},"rows":[],"total_rows":0}}' +
      '],"execution_time_ms":0}',
  );
});

test('json has an object a row, and loses no column to an equal name', async () => {
  const twice = rowsOutput(['a', types.int8, [1]], ['a', types.int8, [2]], ['a:1', types.int8, [3]]);
  expect(await reply({ format: 'json' }, twice)).toBe('{"data":[{"a":1,"a:2":2,"a:1":3}],"execution_time_ms":0}');
  expect(await reply({ format: 'json' }, affected, affected)).toBe(
    '{"data":[],"affected_rows":4,"execution_time_ms":0}',
  );
});

test('influxdb_v1 gives times in the epoch asked for', async () => {
  expect(JSON.parse(await reply({ format: 'influxdb_v1', epoch: 's' }, affected, readings)).results).toEqual([
    { statement_id: 0, series: [] },
    {
      statement_id: 1,
      series: [
        {
          name: '',
          columns: ['host', 'ts', 'cpu'],
          values: [
            ['a', 1, 1],
            ['東京', -1, null],
          ],
        },
      ],
    },
  ]);
  expect(await reply({ format: 'influxdb_v1', epoch: 'µ' }, readings)).toContain('["a",1500000,1.0]');
  expect(await reply({ format: 'influxdb_v1', epoch: 'y' }, readings)).toContain('There is no epoch');
});

describe('csv', () => {
  const rows = 'a,1500,1.0\n東京,-1,\n';

  test('has the header lines that its name says', async () => {
    expect(await reply({ format: 'csv' }, affected, readings)).toBe(rows);
    expect(await reply({ format: 'csvWithNames' }, readings)).toBe(`host,ts,cpu\n${rows}`);
    expect(await reply({ format: 'csvwithnamesandtypes' }, readings)).toBe(
      `host,ts,cpu\nString,TimestampMillisecond,Float64\n${rows}`,
    );
    expect(await reply({ format: 'csv' }, affected)).toBe('2\n');
  });

  test('quotes text, and tells an empty string from a null', async () => {
    const output = rowsOutput(
      ['a,b', types.string, ['x"\n', '', null]],
      ['l', types.list(types.int8), [[1, 2], null, []]],
    );
    expect(await reply({ format: 'csvWithNames' }, output)).toBe('"a,b",l\n"x""\n","[1,2]"\n"",\n,[]\n');
  });

  test('keeps text from running as a formula, unless told not to', async () => {
    const output = rowsOutput(['s', types.string, ['=1+1', '-1+A1', '@x', '-1.5', '-']]);
    expect(await reply({ format: 'csv' }, output)).toBe("'=1+1\n'-1+A1\n'@x\n-1.5\n-\n");
    expect(await reply({ format: 'csv', escape_formulas: 'false' }, output)).toBe('=1+1\n-1+A1\n@x\n-1.5\n-\n');
  });

  test('refuses a second result', async () => {
    expect(await reply({ format: 'csv' }, readings, readings)).toContain('This format holds one result');
  });
});

test('table lines up wide characters, and shows control characters as text', async () => {
  expect(
    (await reply({ format: 'table' }, affected, readings, rowsOutput(['\x1b', types.int8, []]))).split('\n'),
  ).toEqual([
    'Affected rows: 2',
    '┌─host───┬─ts───┬─cpu──┐',
    '│ "a"    │ 1500 │ 1.0  │',
    '│ "東京" │ -1   │ null │',
    '└────────┴──────┴──────┘',
    '┌─\\u001b─┐',
    '└────────┘',
    '',
  ]);
});

test('arrow keeps the schema of an empty result, and refuses compression', async () => {
  http.script = outputs(rowsOutput(['ts', types.timestamp('nanosecond'), []]));
  const table = tableFromIPC(await (await http.sql('-', { query: { format: 'arrow' } })).arrayBuffer());
  expect([table.numRows, table.schema.fields.map(String)]).toEqual([0, ['ts: Timestamp<NANOSECOND>']]);
  expect(await reply({ format: 'arrow', compression: 'lz4' }, readings)).toContain('not compressed');
});

test('null gives only counts, and an unknown format is refused', async () => {
  expect(await reply({ format: 'null' }, readings)).toMatch(/^2 rows in set\.\nElapsed: [\d.]+ sec\.\n$/);
  expect(await reply({ format: 'constructor' }, readings)).toContain('There is no format');
});
