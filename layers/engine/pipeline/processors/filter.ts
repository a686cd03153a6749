import * as z from 'zod';
import { plainText } from '../../ingest/logs/record.ts';
import { built, fieldOptions, fieldsOf, listOf, oneOf, text } from '../options.ts';
import type { Processor, Step } from './processor.ts';

const options = z.strictObject({
  ...fieldOptions,
  mode: oneOf('simple').optional(),
  match_op: oneOf('in', 'not_in').default('in'),
  case_insensitive: z.boolean().default(true),
  targets: listOf(text),
});

/** Drops a record if any of the fields matches. One that is missing or null never does. */
export const filter: Processor = options.transform(
  built((given: z.output<typeof options>): Step => {
    const fields = fieldsOf(given);
    const fold = (value: string) => (given.case_insensitive ? value.toLowerCase() : value);
    const targets = new Set(given.targets.map(fold));
    return (record) =>
      !fields.some(({ source }) => {
        const value = record.get(source) ?? null;
        return value !== null && targets.has(fold(plainText(value))) === (given.match_op === 'in');
      });
  }),
);
