import { createHash } from 'node:crypto';
import { blake3 } from '@noble/hashes/blake3.js';
import { failure } from '../../errors/error.ts';
import { types } from '../../values/data-type.ts';
import { decimalText } from '../../values/decimal.ts';
import { parseExact, rescale } from '../../values/number.ts';
import { cast } from '../operators/cast.ts';
import { call, computed, constant, type Expression } from '../plan/expression.ts';
import { raise, raw, type Sql, sql } from '../plan/sql.ts';
import { type ConstantArgument, derived, type FunctionTable, scalar } from './entry.ts';
import { binary, constantOf, int64, integer, numeric, text } from './parameters.ts';

const MAX_FORMAT_PLACES = 30;

function chosen<T>(what: string, choices: ReadonlyMap<string, T>, name: unknown): T {
  const choice = choices.get(String(name).toLowerCase());
  if (choice) return choice;
  throw failure('PlanQuery', `There is no ${what} '${name}'; use one of ${[...choices.keys()].join(', ')}`);
}

type Digest = (bytes: Expression) => Expression;

const inDuckDB =
  (name: string): Digest =>
  (bytes) =>
    call(name, types.binary, [bytes], ([input]) => sql`from_hex(${raw(name)}(${input}))`);

const inNode =
  (name: string): Digest =>
  (bytes) =>
    computed(name, types.binary, [bytes], (input: Uint8Array) => createHash(name).update(input).digest());

const digests = new Map<string, Digest>([
  ['md5', inDuckDB('md5')],
  ['sha224', inNode('sha224')],
  ['sha256', inDuckDB('sha256')],
  ['sha384', inNode('sha384')],
  ['sha512', inNode('sha512')],
  ['blake2s', inNode('blake2s256')],
  ['blake2b', inNode('blake2b512')],
  ['blake3', (bytes) => computed('blake3', types.binary, [bytes], (input: Uint8Array) => blake3(input))],
]);

interface Encoding {
  encode(bytes: Sql): Sql;
  decode(string: Sql): Sql;
}

function fromBase64(string: Sql): Sql {
  const bare = sql`rtrim(${string}, '=')`;
  const refusal = raise('decode was given text that is not base64; check the text and the format');
  return sql`CASE WHEN NOT regexp_full_match(${bare}, '[A-Za-z0-9+/]*') OR strlen(${bare}) % 4 = 1 THEN ${refusal}
    ELSE from_base64(${bare} || repeat('=', (4 - strlen(${bare}) % 4) % 4)) END`;
}

function fromHex(string: Sql): Sql {
  const refusal = raise('decode was given text that is not pairs of hexadecimal digits; check the text and the format');
  return sql`CASE WHEN NOT regexp_full_match(${string}, '([[:xdigit:]]{2})*') THEN ${refusal} ELSE from_hex(${string}) END`;
}

const encodings = new Map<string, Encoding>([
  ['base64', { encode: (bytes) => sql`rtrim(to_base64(${bytes}), '=')`, decode: fromBase64 }],
  ['base64pad', { encode: (bytes) => sql`to_base64(${bytes})`, decode: fromBase64 }],
  ['hex', { encode: (bytes) => sql`lower(hex(${bytes}))`, decode: fromHex }],
]);

const encodingOf = (format: ConstantArgument<string>) => chosen('encoding', encodings, format.value);

/** Works on the number's text, so that large integers and decimals keep every digit. */
function withThousands(number: string, wanted: bigint): string {
  const exact = parseExact(number);
  if (!exact) return number;
  const places = Math.min(Math.max(Number(wanted), 0), MAX_FORMAT_PLACES);
  return decimalText(rescale(exact, places), places).replace(/\d+/, (whole) => BigInt(whole).toLocaleString('en-US'));
}

export const encodingFunctions: FunctionTable = {
  md5: scalar([binary], text, (bytes) => sql`md5(${bytes})`),
  ...Object.fromEntries(
    ['sha224', 'sha256', 'sha384', 'sha512'].map((name) => [name, derived([binary], digests.get(name)!)]),
  ),
  digest: derived([binary, constantOf(text, 'md5')], (bytes, algorithm) =>
    algorithm.kind === 'constant' && algorithm.value !== null
      ? chosen('digest algorithm', digests, algorithm.value)(bytes)
      : constant(types.binary, null),
  ),
  encode: scalar([binary, constantOf(text, 'hex')], text, (bytes, format) => encodingOf(format).encode(bytes)),
  decode: scalar([text, constantOf(text, 'hex')], binary, (string, format) => encodingOf(format).decode(string)),
  to_hex: scalar([integer], text, (number) => sql`lower(to_hex(${number}))`),
  format: derived([numeric, int64], (number, places, { zone }) =>
    computed('format', types.string, [cast(number, types.string, zone), places], withThousands),
  ),
};
