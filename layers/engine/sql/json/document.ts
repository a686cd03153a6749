import { failure } from '../../errors/error.ts';
import { compareValues } from '../../values/compare.ts';
import { type DataType, isFloat, isInteger } from '../../values/data-type.ts';
import { float32Decimal } from '../../values/float32.ts';
import { isArray, isObject, type Json, type JsonObject } from '../../values/json.ts';
import { JsonFault, parseJson } from '../../values/json-reader.ts';
import type { TimeZone } from '../../values/time-zone.ts';
import type { Value } from '../../values/value.ts';
import { valueText } from '../../values/value-text.ts';

export function parseDocument(text: string): Json {
  const parsed = parseJson(text);
  if (!(parsed instanceof JsonFault)) return parsed;
  throw failure('EngineExecuteQuery', `The text is not valid JSON at character ${parsed.offset + 1}: ${parsed.reason}`);
}

export function sortedKeys(object: JsonObject): string[] {
  return [...object.keys()].sort(compareValues);
}

/** Unicode's line and paragraph separators are escaped too, so that a document stays on one line. */
function quoted(text: string): string {
  return JSON.stringify(text).replace(/[\u2028\u2029]/g, (separator) => `\\u${separator.charCodeAt(0).toString(16)}`);
}

/** Without spaces and with keys in order, so that equal documents have equal text. */
export function documentText(json: Json): string {
  if (isArray(json)) return `[${json.map(documentText).join(',')}]`;
  if (isObject(json)) {
    return `{${sortedKeys(json)
      .map((key) => `${quoted(key)}:${documentText(json.get(key)!)}`)
      .join(',')}}`;
  }
  if (typeof json !== 'number') return typeof json === 'string' ? quoted(json) : String(json);
  if (!Number.isFinite(json)) return 'null';
  const digits = Object.is(json, -0) ? '-0' : String(json).replace('e+', 'e');
  return /[.e]/.test(digits) ? digits : `${digits}.0`;
}

/** A value that JSON has no type for becomes its text. */
export function jsonOf(type: DataType, value: Value, zone: TimeZone): Json {
  if (value === null || typeof value === 'boolean') return value;
  if (isInteger(type)) return BigInt(value as number | bigint);
  if (isFloat(type)) return type.kind === 'float32' ? float32Decimal(value as number) : (value as number);
  const items = value as readonly Value[];
  switch (type.kind) {
    case 'json':
      return parseDocument(value as string);
    case 'decimal':
      return parseDocument(valueText(type, value, zone));
    case 'list':
      return items.map((item) => jsonOf(type.item, item, zone));
    case 'struct':
      return new Map(type.fields.map((field, index) => [field.name, jsonOf(field.type, items[index]!, zone)]));
    default:
      return valueText(type, value, zone);
  }
}
