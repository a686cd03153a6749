import { gzipSync } from 'node:zlib';
import { field, joined, nested, repeatedBytes, type Sent, to } from './requests.ts';

const MIB = 2 ** 20;

/** Run-length blocks of 128 KiB, four bytes each. */
function zstdBomb(mebibytes: number): Buffer {
  const blocks = repeatedBytes(8 * mebibytes, Buffer.from('0200100a', 'hex'));
  return Buffer.concat([Buffer.from('28b52ffd0058', 'hex'), blocks, Buffer.from('010000', 'hex')]);
}

const encoded = (encoding: string, body: Buffer): Sent => ({
  ...to.lines(body),
  headers: { 'content-encoding': encoding },
});

/** A gigabyte each, once inflated. */
export const bombs = {
  gzip: () => encoded('gzip', repeatedBytes(1024, gzipSync(Buffer.alloc(MIB, '\n')))),
  zstd: () => encoded('zstd', zstdBomb(1024)),
  snappy: () =>
    encoded(
      'snappy',
      Buffer.concat([Buffer.from('8080808004000a', 'hex'), repeatedBytes(16 * MIB, Buffer.from('fe0100', 'hex'))]),
    ),
};

const many = (item: Buffer) => repeatedBytes(2_500_000, item);
const deepValue = (depth: number): Buffer => (depth === 0 ? field(1, 'x') : field(5, field(1, deepValue(depth - 1))));
const oneLog = (...parts: Buffer[]) => field(1, field(2, field(2, ...parts)));
const SPARSE = `CREATE TABLE IF NOT EXISTS sparse (ts TIMESTAMP TIME INDEX, v DOUBLE);
  INSERT INTO sparse VALUES (0, 1), (20000000000, 2);`;

/** What is too much, the request, and the status and the words of its refusal by a server that has 1 GiB. */
export const pastLimits: readonly (readonly [string, () => Sent, number, RegExp])[] = [
  ['gzip', bombs.gzip, 413, /inflated body is over the limit of 64 MiB/],
  ['zstd', bombs.zstd, 413, /inflated body is over the limit of 64 MiB/],
  ['snappy', bombs.snappy, 413, /inflated body is over the limit of 64 MiB/],
  ['one value', () => encoded('gzip', gzipSync(`m v="${'x'.repeat(64 * MIB)}"`, { level: 1 })), 413, /limit of 64 MiB/],
  ['a name', () => to.lines(`${'m'.repeat(1025)} v=1`), 400, /1024/],
  ['lines', () => to.lines('m v=1\n'.repeat(5_000_000)), 413, /limit of \d+ lines/],
  ['names in one write', () => to.lines(joined(50_001, (n) => `m${n} v=1`, '\n')), 413, /100000 tables and columns/],
  ['columns', () => to.lines(`wide ${joined(10_000, (n) => `f${n}=1`)}`), 400, /the most is 10000/],
  ['parameters', () => ({ path: '/v1/sql', body: 'a=&'.repeat(5_000_000) }), 413, /100000 parameters/],
  ['log records', () => to.logs('{}'.repeat(1_000_001)), 413, /1000000 records/],
  ['JSON nesting', () => to.logs(nested(100_000, '{"a":', '1', '}')), 400, /nested more than 128 deep/],
  ['JSON objects', () => to.logs(`{"a":[${'{},'.repeat(1_900_000)}{}]}`), 400, /more than \d+ objects and arrays/],
  ['YAML nesting', () => to.pipeline(nested(30_000, '[', '', ']')), 400, /nested more than 64 deep/],
  ['YAML length', () => to.pipeline('#'.repeat(65_537)), 400, /65536 characters/],
  ['protobuf nesting', () => to.otlp('logs', oneLog(field(5, deepValue(65)))), 400, /nested more than 64 deep/],
  ['OTLP records', () => to.otlp('logs', field(1, field(2, many(field(2))))), 413, /limit of \d+ parts/],
  ['OTLP attributes', () => to.otlp('logs', oneLog(many(field(6)))), 413, /limit of \d+ parts/],
  [
    'OTLP values',
    () => to.otlp('logs', oneLog(field(5, field(5, many(field(1, field(6))))))),
    413,
    /limit of \d+ parts/,
  ],
  ['OTLP in JSON', () => to.otlp('traces', nested(5_000_000, '[', '', ']')), 413, /limit of \d+ parts/],
  ['labels', () => to.remote('write', field(1, many(field(1)), field(2))), 400, /limit of 10000 labels/],
  ['remote reads', () => to.remote('read', many(field(1))), 413, /limit of \d+ parts/],
  ['SQL nesting', () => to.sql(`SELECT ${nested(100_000, '(', '1', ')')}`), 400, /200/],
  ['subqueries', () => to.sql(`SELECT ${nested(21, '(SELECT ', '1', ')')}`), 400, /more than 20 subqueries/],
  ['SQL length', () => to.sql(`SELECT 1 IN (${joined(300_000, String)})`), 413, /more than \d+ words/],
  ['SQL statements', () => to.sql('SELECT 1;'.repeat(1_000_000)), 413, /more than \d+ words/],
  ['result columns', () => to.sql(`SELECT ${joined(65_536, () => '1')}`), 400, /65535 columns/],
  [
    'RANGE windows',
    () => to.sql(`${SPARSE} SELECT ts, max(v) RANGE '2d' FROM sparse ALIGN '1s' BY ()`),
    400,
    /100000 times/,
  ],
  [
    'FILL',
    () => to.sql(`${SPARSE} SELECT ts, max(v) RANGE '1s' FILL PREV FROM sparse ALIGN '1s' BY ()`),
    422,
    /10000000 windows/,
  ],
  ...[
    "repeat('x', 600000 + value)",
    "repeat('x', 600000)",
    "lpad('x', 600000) || value",
    "replace(value::STRING, '', space(100000))",
    "regexp_replace(value::STRING, '(?:)', value || space(30000), 'g')",
    'array_to_string(range(30 + value % 2), space(20000))',
    'range(100000 + value)',
    'array_repeat(value, 100000)',
  ].map((made) => [made, () => to.sql(`SELECT ${made} FROM range(2048)`), 422, /limit of 64 MiB for a batch/] as const),
  ['query memory', () => to.sql('SELECT cardinality(array_agg(value)) FROM range(1000000000)'), 422, /share 256.0 MiB/],
  ['PromQL nesting', () => to.promql(nested(100_000, '(', '1', ')')), 400, /128/],
  ['PromQL steps', () => to.promql('1', 11_001), 400, /11,?000/],
  ['PromQL samples', () => to.promql('max_over_time(vector(1)[1000d:1s])'), 422, /10000000 samples/],
];
