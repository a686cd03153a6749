import { failure } from '../../errors/error.ts';
import { JsonFault, parseJson } from '../../values/json-reader.ts';
import type { LogSource } from './record.ts';
import { jsonSource, ndjsonSource, textSource } from './sources.ts';

/** What clients send when nobody chose a type, and what gets bytes through API Gateway untouched. */
const UNLABELLED = ['', 'application/octet-stream', 'application/x-www-form-urlencoded'];
const NDJSON = /^application\/(?:x-)?(?:ndjson|jsonl|jsonlines)$/;
const JSON_TYPE = /^(?:application|text)\/(?:[\w.-]+\+)?json$/;

/**
 * The records of a body of this media type. Senders label one JSON layout as the other, so both types
 * take both. Reading by lines is what lets the lines after a broken one be stored.
 */
export function logSourceOf(body: string, mediaType: string, skipErrors: boolean): LogSource {
  const unlabelled = UNLABELLED.includes(mediaType);
  if (mediaType === 'text/plain' || (unlabelled && !/^\s*(?:\{|\[\s*[{\]])/.test(body))) return textSource(body);
  if (!NDJSON.test(mediaType) && !JSON_TYPE.test(mediaType) && !unlabelled) {
    throw failure(
      'UnsupportedMediaType',
      `Logs are sent as application/json, application/x-ndjson or text/plain, not as "${mediaType}"`,
    );
  }
  return (skipErrors || NDJSON.test(mediaType)) && !beginsLongValue(body) ? ndjsonSource(body) : jsonSource(body);
}

/** Whether the first line is sound as far as it goes, and the value that it begins ends on a later line. */
function beginsLongValue(body: string): boolean {
  const [start, line] = /^\s*([^\r\n]*)/.exec(body)!;
  if (!/[[{,:}]\s*$/.test(line!.slice(-100)) || start.length === body.length) return false;
  const fault = parseJson(line!);
  if (!(fault instanceof JsonFault) || fault.offset < line!.length) return false;
  // A record that was cut short is followed by the next, at the margin.
  return line!.startsWith('[') || !/^[\r\n]+\{/.test(body.slice(start.length, start.length + 100));
}
