import { percentEncode } from '../../values/percent-encoding.ts';
import { oneOf } from '../options.ts';
import { fieldProcessor, stringIn, unexpected } from './processor.ts';

export const urlencoding = fieldProcessor(
  { method: oneOf('encode', 'decode').default('encode') },
  ({ method }, field) =>
    (value, record) => {
      const given = stringIn(field, value);
      try {
        record.set(field.target, method === 'encode' ? percentEncode(given) : decode(given));
      } catch {
        throw unexpected(field, value, 'UTF-8 once decoded');
      }
    },
);

/** A percent sign that begins no escape stays as it is, and so does a plus. */
function decode(value: string): string {
  return decodeURIComponent(value.replace(/%(?![\da-f]{2})/gi, '%25'));
}
