import { oneOf } from '../options.ts';
import { fieldProcessor, stringIn, unexpected } from './processor.ts';

export const urlencoding = fieldProcessor(
  { method: oneOf('encode', 'decode').default('encode') },
  ({ method }, field) =>
    (value, record) => {
      const given = stringIn(field, value);
      try {
        record.set(field.target, method === 'encode' ? encode(given) : decode(given));
      } catch {
        throw unexpected(field, value, 'UTF-8 once decoded');
      }
    },
);

/** Leaves only RFC 3986's unreserved characters. */
function encode(value: string): string {
  return encodeURIComponent(value).replace(/[!'()*]/g, (mark) => `%${mark.charCodeAt(0).toString(16).toUpperCase()}`);
}

/** A percent sign that begins no escape stays as it is, and so does a plus. */
function decode(value: string): string {
  return decodeURIComponent(value.replace(/%(?![\da-f]{2})/gi, '%25'));
}
