import * as z from 'zod';
import { built, fieldOptions, fieldsOf, oneOf } from '../options.ts';
import type { Processor, Step } from './processor.ts';

const options = z.strictObject({ ...fieldOptions, type: oneOf('include', 'exclude').default('include') });

export const select: Processor = options.transform(
  built((given: z.output<typeof options>): Step => {
    const fields = fieldsOf(given);
    if (given.type === 'exclude') {
      return (record) => {
        for (const { source } of fields) record.delete(source);
        return true;
      };
    }
    return (record) => {
      const values = fields.map(({ source }) => record.get(source));
      record.clear();
      for (const [index, value] of values.entries()) if (value !== undefined) record.set(fields[index]!.target, value);
      return true;
    };
  }),
);
