import { JsonFault, parseJson } from '../../ingest/logs/json.ts';
import { fieldProcessor, stringIn, unexpected } from './processor.ts';

export const jsonParse = fieldProcessor({}, (_, field) => (value, record) => {
  const parsed = parseJson(stringIn(field, value));
  if (parsed instanceof JsonFault) throw unexpected(field, value, `JSON: ${parsed.reason}`);
  record.set(field.target, parsed);
});
