import { plainText } from '../../ingest/logs/record.ts';
import { isArray } from '../../values/json.ts';
import { text } from '../options.ts';
import { fieldProcessor, unexpected } from './processor.ts';

const separator = text.refine(({ length }) => length <= 64, 'must have at most 64 characters');

export const join = fieldProcessor({ separator }, (options, field) => (value, record) => {
  if (!isArray(value)) throw unexpected(field, value, 'an array');
  record.set(field.target, value.map(plainText).join(options.separator));
});
