import { JsonFault, parseJson } from '../../values/json-reader.ts';
import { fieldProcessor, stringIn, unexpected } from './processor.ts';

export const jsonParse = fieldProcessor({}, (_, field) => (value, record) => {
  const parsed = parseJson(stringIn(field, value));
  if (parsed instanceof JsonFault) throw unexpected(field, value, `JSON: ${parsed.reason}`);
  record.set(field.target, parsed);
});
