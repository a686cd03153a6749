import { failure } from '../../errors/error.ts';
import { isArray } from '../../values/json.ts';
import { JsonFault, JsonReader, parseJson } from '../../values/json-reader.ts';
import { describeValue, type LogRecord, type LogSource, type LogValue, type Unreadable } from './record.ts';

const BYTE_ORDER_MARK = 0xfeff;

export interface Line {
  readonly text: string;
  /** From 1. */
  readonly number: number;
}

/** The lines that are not blank. One ends with LF, CRLF or CR. */
export function* linesOf(body: string): Generator<Line> {
  const after = (character: string, start: number) => {
    const at = body.indexOf(character, start);
    return at < 0 ? body.length : at;
  };
  let [feed, carriageReturn] = [-1, -1];
  for (let start = 0, number = 1; start < body.length; number++) {
    if (feed < start) feed = after('\n', start);
    if (carriageReturn < start) carriageReturn = after('\r', start);
    const end = Math.min(feed, carriageReturn);
    // Files that were joined keep their marks.
    const text = body.slice(body.charCodeAt(start) === BYTE_ORDER_MARK ? start + 1 : start, end);
    start = end + (feed === carriageReturn + 1 ? 2 : 1);
    if (text.trim() !== '') yield { text, number };
  }
}

/** Each line is the field `message` of a record. */
export function textSource(body: string): LogSource {
  const numbers: number[] = [];
  function* records() {
    for (const { text, number } of linesOf(body)) {
      numbers.push(number);
      yield new Map<string, LogValue>().set('message', text);
    }
  }
  return { records: records(), locate: (index) => `Line ${numbers[index]}` };
}

/** Each line is a JSON object, or an array of them. A line that is not spoils no other. */
export function ndjsonSource(body: string): LogSource {
  const places: { line: number; item?: number }[] = [];
  function* records() {
    for (const { text, number } of linesOf(body)) {
      const value = parseJson(text);
      if (value instanceof JsonFault || !isArray(value)) {
        places.push({ line: number });
        yield asRecord(value);
        continue;
      }
      for (const [item, member] of value.entries()) {
        places.push({ line: number, item });
        yield asRecord(member);
      }
    }
  }
  return { records: records(), locate: (index) => placeText(places[index]!.line, places[index]!.item) };
}

/** JSON objects, or arrays of them, one after another, laid out in any way. Bad syntax spoils them all. */
export function jsonSource(body: string): LogSource {
  const reader = new JsonReader(body);
  const places: { offset: number; item: number | undefined }[] = [];
  const next = (item?: number) => {
    reader.hasMore();
    places.push({ offset: reader.offset, item });
    return asRecord(reader.value());
  };
  function* records() {
    try {
      while (reader.hasMore()) {
        if (reader.take('\ufeff')) continue;
        if (!reader.take('[')) yield next();
        else for (let item = 0; item === 0 ? !reader.take(']') : reader.continues(']'); item++) yield next(item);
      }
    } catch (error) {
      throw error instanceof JsonFault ? invalidJson(body, error) : error;
    }
  }
  return {
    records: records(),
    locate: (index) => placeText(positionOf(body, places[index]!.offset).line, places[index]!.item),
  };
}

/** Where a record's `field` holds the text of a JSON object, that object; where it holds other text, that alone. */
export function unwrapField(source: LogSource, field: string): LogSource {
  function* records() {
    for (const record of source.records) {
      const value = record instanceof Map ? record.get(field) : undefined;
      const inner = typeof value === 'string' && /^\s*\{/.test(value) ? parseJson(value) : value;
      if (value === undefined) yield record;
      else yield inner instanceof Map ? inner : new Map([[field, value]]);
    }
  }
  return { records: records(), locate: source.locate };
}

export function asRecord(value: LogValue | JsonFault): LogRecord | Unreadable {
  if (value instanceof Map) return value;
  if (value instanceof JsonFault)
    return { problem: `the JSON is not valid at column ${value.offset + 1}: ${value.reason}` };
  return { problem: `a record is a JSON object, not ${describeValue(value)}; send other lines as text/plain` };
}

export function invalidJson(body: string, { reason, offset }: JsonFault): Error {
  const { line, column } = positionOf(body, offset);
  return failure('InvalidArguments', `Line ${line}: the JSON is not valid at column ${column}: ${reason}`);
}

function placeText(line: number, item: number | undefined): string {
  return item === undefined ? `Line ${line}` : `Line ${line}, record ${item + 1}`;
}

function positionOf(body: string, offset: number): { line: number; column: number } {
  let [line, start] = [1, 0];
  for (let at = 0; at < offset; at++) {
    if (body[at] !== '\n' && (body[at] !== '\r' || body[at + 1] === '\n')) continue;
    line++;
    start = at + 1;
  }
  return { line, column: offset - start + 1 };
}
