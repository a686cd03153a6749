import fc from 'fast-check';
import { afterAll, expect, test } from 'vitest';
import { startEngine } from '../../support/engine.ts';

const { sql, close } = await startEngine();
afterAll(close);

const quoted = (text: string) => `'${text.replaceAll("'", "''")}'`;

await sql('CREATE TABLE events (doc JSON, ts TIMESTAMP TIME INDEX)');
await sql(`INSERT INTO events VALUES (' {"user": {"id": 9223372036854775807, "name": "Ola\\n", "ok": true, "a.b": "12"},
  "big": 18446744073709551615, "ratio": 2.50, "none": null, "__proto__": 1,
  "cart": [{"sku": "ab", "price": 4}, {"sku": "cd", "price": 11.5}, {"sku": "ax", "price": 20}]}', 0)`);

test.each([
  [`json_get_int(doc, 'user.id')`, 9223372036854775807n],
  [`json_get_int(doc, '$.user:ok')`, 1n],
  [`json_get_int(doc, 'user["a.b"]')`, 12n],
  [`json_get_int(doc, 'ratio')`, null],
  [`json_get_int(doc, 'big')`, null],
  [`json_get_int(doc, '__proto__')`, 1n],
  [`json_get_int(doc, 'cart[')`, null],
  [`json_get_float(doc, 'cart[last - 1].price')`, 11.5],
  [`json_get_float(doc, 'cart[*].price')`, null],
  [`json_get_bool(doc, 'user.ok')`, true],
  [`json_get_bool(doc, '__proto__')`, null],
  [`json_get_string(doc, 'user.name')`, 'Ola\n'],
  [`json_get_string(doc, 'big')`, '18446744073709551615'],
  [`json_get_string(doc, 'none')`, null],
  [`json_get_string(doc, 'cart[*]?(@.price > 10 && @.sku starts with "a").sku')`, 'ax'],
  [`json_get_object(doc, 'cart')`, null],
  [`json_get(doc, 'big')::BIGINT UNSIGNED`, 18446744073709551615n],
  [`json_get(doc, 'user.name')::INT`, null],
  [`json_get(doc, 'ratio')::DOUBLE`, 2.5],
  [`doc -> 'cart' -> '[1]' ->> 'sku'`, 'cd'],
  [`doc -> 'cart' -> 1 ->> 'sku'`, 'cd'],
  [`json_to_string(doc -> 'cart[0, 2 to last].price')`, '[4,20]'],
  [`json_to_string(doc -> 'cart[0].*')`, '[4,"ab"]'],
  [`json_object_keys(doc -> 'user')`, ['a.b', 'id', 'name', 'ok']],
  [
    `[json_is_object(doc), json_is_null(doc -> 'none'), json_is_int(doc -> 'ratio'), json_is_float(doc -> 'ratio')]`,
    [true, true, false, true],
  ],
  [
    `[json_path_exists(doc, 'none'), json_path_exists(doc, 'cart[3]'), json_path_exists(doc, '$?(exists(@.big))')]`,
    [true, false, true],
  ],
  [`json_path_match(doc, '$.user.id == 9223372036854775806')`, false],
  [`json_path_match(doc, '($.ratio < 1 || $.none == null) && $.cart[*].price >= 20')`, true],
  [`json_path_match(doc, '$.ratio')`, null],
  [`json_to_string(parse_json('{"b": 1, "a": [1.0, 1E30, -0.0], "b": 2}'))`, '{"a":[1.0,1e30,-0.0],"b":2}'],
  [
    `json_object('z', doc -> 'user.id', 'list', [1, NULL], 'at', ts)`,
    '{"at":"1970-01-01T00:00:00","list":[1,null],"z":9223372036854775807}',
  ],
])('%s is %o', async (call, expected) => {
  expect(await sql(`SELECT ${call} FROM events`)).toEqual([[expected]]);
});

test('a constant path, which DuckDB follows, finds what the same path from a column does', async () => {
  const key = fc.oneof(
    fc.string({ unit: 'binary', maxLength: 3 }),
    fc.string({ unit: fc.constantFrom(...`*."'\\[]$#0 `), maxLength: 3 }),
  );
  await fc.assert(
    fc.asyncProperty(key, fc.jsonValue({ maxDepth: 1 }), async (name, value) => {
      const document = quoted(JSON.stringify({ other: 0, [name]: [value] }));
      const path = quoted(`$[${JSON.stringify(name)}][0]`);
      const getters = (from: string) =>
        ['int', 'float', 'bool', 'string']
          .map((type) => `json_get_${type}(doc, ${from})`)
          .concat(`json_to_string(doc -> ${from})`);
      const source = `(VALUES (parse_json(${document}), ${path})) AS t(doc, path)`;
      const [direct] = await sql(`SELECT ${getters(path).join(', ')} FROM ${source}`);
      expect(await sql(`SELECT ${getters('path').join(', ')} FROM ${source}`)).toEqual([direct]);
      expect(JSON.parse(direct!.at(-1) as string)).toEqual(JSON.parse(JSON.stringify(value)));
    }),
    { seed: 13, numRuns: 60 },
  );
}, 60_000);

test.each([
  [`parse_json('{"a": 1,}')`, /not valid JSON at character 9/],
  [`json_path_exists(doc, '$.[')`, /not a JSON path/],
  [`json_path_exists(doc, '${'$?(exists('.repeat(500)}')`, /not a JSON path/],
  [`json_path_exists(parse_json('${'['.repeat(30)}${']'.repeat(30)}'), '${'[0,0]'.repeat(29)}')`, /visits more than/],
  [`'"\\ud800"'::JSON`, /not valid JSON/],
  [`'[1e999]'::JSON`, /not valid JSON/],
  [`json_object('a')`, /a value after each key/],
  [`json_object(json_get_string(doc, 'none'), 1)`, /cannot be null/],
])('bad input %# is refused', async (call, message) => {
  await expect(sql(`SELECT ${call} FROM events`)).rejects.toThrow(message);
});
