import { excerpt } from '../../errors/excerpt.ts';
import { LogTime } from '../../ingest/logs/record.ts';
import { timeZone } from '../../values/time-zone.ts';
import { built, listOf, text } from '../options.ts';
import { dateReader, formatParser } from '../times.ts';
import { fieldProcessor, unexpected } from './processor.ts';

const format = text.transform(built((source: string) => formatParser(source) && source));

export const date = fieldProcessor(
  { formats: listOf(format).default([]), timezone: text.default('UTC').transform(built(timeZone)) },
  ({ formats, timezone }, field) => {
    const read = dateReader(formats, timezone);
    const spelling = formats.length > 0 ? `the format ${formats.map(excerpt).join(' or ')}` : 'ISO 8601';
    return (value, record) => {
      // JSON may give a format such as %Y%m%d as an integer.
      const time = typeof value === 'string' || typeof value === 'bigint' ? read(String(value)) : value;
      if (!(time instanceof LogTime)) throw unexpected(field, value, `a time in ${spelling}, from 1678 to 2261`);
      record.set(field.target, time);
    };
  },
);
