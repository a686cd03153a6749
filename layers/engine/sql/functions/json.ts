import { failure } from '../../errors/error.ts';
import { type DataType, isFloat, isInteger, types } from '../../values/data-type.ts';
import { isObject, type Json } from '../../values/json.ts';
import type { Value } from '../../values/value.ts';
import { documentText, jsonOf, parseDocument, sortedKeys } from '../json/document.ts';
import { select } from '../json/path.ts';
import { parsePath, type Step } from '../json/path-syntax.ts';
import { call, constant, type Expression } from '../plan/expression.ts';
import { callback, type Sql, sql, value } from '../plan/sql.ts';
import {
  type Argument,
  type CallContext,
  derived,
  type Entry,
  type FunctionTable,
  javascript,
  scalar,
} from './entry.ts';
import { withValues } from './lambda.ts';
import { anything, boolean, integer, json, many, text } from './parameters.ts';
import { remembering } from './remembering.ts';

const queryOf = remembering(parsePath);

/** DuckDB's spelling of a step, if it has one that means the same. */
function nativeStep(step: Step): string | undefined {
  if (step.kind === 'member') return /^[^"\\*\0]+$/.test(step.name) ? `."${step.name}"` : undefined;
  if (step.kind !== 'ranges' || step.ranges.length > 1) return undefined;
  const [first, last] = step.ranges[0]!;
  return first === last && !first.fromLast && first.offset >= 0 && first.offset < 2 ** 31
    ? `[${first.offset}]`
    : undefined;
}

function nativePath(path: Argument<string>): Sql | undefined {
  const query = typeof path.value === 'string' ? queryOf(path.value) : undefined;
  const steps = query?.kind === 'path' ? query.steps.map(nativeStep) : undefined;
  return steps && !steps.includes(undefined) ? value(types.string, `$${steps.join('')}`) : undefined;
}

/** The JSON text at `path`: an array if there are several matches, and null if there is none. */
function fragment(document: Sql, path: Argument<string>): Sql {
  const spelled = nativePath(path);
  if (spelled) return sql`CAST(json_extract(${document}, ${spelled}) AS VARCHAR)`;
  const run = (source: Value, written: Value) => {
    const query = queryOf(written as string);
    const matches = query ? select(parseDocument(source as string), query) : [];
    return matches.length === 0 ? null : documentText(matches.length === 1 ? matches[0]! : matches);
  };
  return callback({ parameters: [types.json, types.string], result: types.json, run }, document, path);
}

/** A negative index counts from the end. */
function item(document: Sql, index: Sql): Sql {
  return sql`CAST(json_extract(${document}, CAST(${index} AS BIGINT)) AS VARCHAR)`;
}

function getter(result: DataType, convert: (found: Sql) => Sql): Entry {
  return scalar([json, text], result, (document, path) => withValues([fragment(document, path)], convert));
}

function asNumber(found: Sql, otherwise: Sql): Sql {
  return sql`CASE ${found} WHEN 'true' THEN 1 WHEN 'false' THEN 0 ELSE ${otherwise} END`;
}

function asString(found: Sql): Sql {
  return sql`CASE WHEN left(${found}, 1) NOT IN ('{', '[') THEN json_extract_string(${found}, '$') END`;
}

const getString = getter(types.string, asString);

/** The function that `CAST(json_get(...) AS type)` stands for. */
export function typedGetter(type: DataType): string {
  if (isInteger(type)) return type.kind === 'uint64' ? 'json_get_uint' : 'json_get_int';
  if (isFloat(type)) return 'json_get_float';
  return type.kind === 'boolean' ? 'json_get_bool' : type.kind === 'json' ? 'json_get_json' : 'json_get_string';
}

function integerGetter(result: DataType, nativeType: Sql): Entry {
  return getter(result, (found) => {
    const digits = sql`regexp_extract(${found}, '^"?([+-]?[0-9]+)"?$', 1)`;
    return asNumber(found, sql`TRY_CAST(${digits} AS ${nativeType})`);
  });
}

/** A document is valid, so its first characters tell its type. */
function startsLike(pattern: string): Entry {
  const anchored = value(types.string, `^\\s*(?:${pattern})`);
  return scalar([json], boolean, (document) => sql`regexp_matches(${document}, ${anchored})`);
}

function objectOf(args: readonly Expression[], { zone }: CallContext): Expression {
  if (args.length % 2 !== 0) throw failure('EngineExecuteQuery', 'json_object takes a value after each key');
  const run = (...values: Value[]) => {
    const members = new Map<string, Json>();
    for (let index = 0; index < values.length; index += 2) {
      const [key, member] = [index, index + 1].map((at) => jsonOf(args[at]!.type, values[at]!, zone)) as [Json, Json];
      if (key === null) throw failure('EngineExecuteQuery', 'A key of json_object cannot be null');
      members.set(typeof key === 'string' ? key : documentText(key), member);
    }
    return documentText(members);
  };
  if (args.every((arg) => arg.kind === 'constant')) return constant(types.json, run(...args.map((arg) => arg.value)));
  const definition = { parameters: args.map((arg) => arg.type), result: types.json, seesNulls: true, run };
  return call('json_object', types.json, args, (holes) => callback(definition, ...holes));
}

const normalized = (document: string) => documentText(parseDocument(document));

export const jsonFunctions: FunctionTable = {
  parse_json: javascript([text], json, normalized),
  json_to_string: javascript([json], text, normalized),
  json_object: derived([many(anything)], objectOf),
  json_object_keys: javascript([json], types.list(types.string), (document) => {
    const parsed = parseDocument(document);
    return isObject(parsed) ? sortedKeys(parsed) : null;
  }),

  json_get: getString,
  json_get_string: [
    getString,
    scalar([json, integer], text, (document, index) => withValues([item(document, index)], asString)),
  ],
  json_get_int: integerGetter(types.int64, sql`BIGINT`),
  json_get_uint: integerGetter(types.uint64, sql`UBIGINT`),
  json_get_float: getter(types.float64, (found) => asNumber(found, sql`TRY_CAST(trim(${found}, '"') AS DOUBLE)`)),
  json_get_bool: getter(
    types.boolean,
    (found) => sql`CASE lower(trim(${found}, '"')) WHEN 'true' THEN true WHEN 'false' THEN false END`,
  ),
  json_get_object: getter(types.json, (found) => sql`CASE WHEN left(${found}, 1) = '{' THEN ${found} END`),
  json_get_json: [scalar([json, text], json, fragment), scalar([json, integer], json, item)],

  json_is_null: startsLike('n'),
  json_is_bool: startsLike('[tf]'),
  json_is_int: startsLike('-?[0-9]+\\s*$'),
  json_is_float: startsLike('[-0-9]'),
  json_is_string: startsLike('"'),
  json_is_array: startsLike('\\['),
  json_is_object: startsLike('\\{'),

  json_path_exists: javascript([json, text], boolean, (document, path) => {
    const query = queryOf(path);
    if (query) return select(parseDocument(document), query).length > 0;
    throw failure('EngineExecuteQuery', `${JSON.stringify(path)} is not a JSON path; write one such as $.a[0].b`);
  }),
  json_path_match: javascript([json, text], boolean, (document, path) => {
    const query = queryOf(path);
    const root = parseDocument(document);
    return query && query.kind !== 'path' && root !== null ? select(root, query)[0] === true : null;
  }),
};
