import * as z from 'zod';
import { excerpt } from '../../errors/excerpt.ts';
import { badRecord, describeValue, type LogRecord, type LogValue } from '../../ingest/logs/record.ts';
import { built, type Field, fieldOptions, fieldsOf } from '../options.ts';

/** Changes a record in place, and answers whether to keep it. */
export type Step = (record: LogRecord) => boolean;

/** A processor is the schema of its options, whose output is the step that they describe. */
export type Processor = z.ZodType<Step>;

/** What a processor does with one field that is there and not null. */
export type FieldStep = (value: NonNullable<LogValue>, record: LogRecord) => unknown;

const commonOptions = z.strictObject({ ...fieldOptions, ignore_missing: z.boolean().default(false) });

/** A processor that takes `fields`, `ignore_missing` and its own options, and works on each field in turn. */
export function fieldProcessor<Shape extends z.ZodRawShape>(
  own: Shape,
  compile: (options: z.output<z.ZodObject<Shape>>, field: Field) => FieldStep,
): Processor {
  return commonOptions.extend(own).transform(
    built((given: unknown): Step => {
      // Zod cannot tell the type of two shapes joined while one of them is generic.
      const options = given as z.output<typeof commonOptions> & z.output<z.ZodObject<Shape>>;
      const steps = fieldsOf(options).map((field) => ({ source: field.source, step: compile(options, field) }));
      return (record) => {
        for (const { source, step } of steps) {
          const value = record.get(source);
          if (value !== undefined && value !== null) step(value, record);
          else if (!options.ignore_missing) {
            throw badRecord(`the field ${excerpt(source)} is missing; send it, or set ignore_missing: true`);
          }
        }
        return true;
      };
    }),
  );
}

export function unexpected({ source }: Field, value: LogValue, expected: string): Error {
  return badRecord(`the field ${excerpt(source)} holds ${describeValue(value)}, which is not ${expected}`);
}

export function stringIn(field: Field, value: LogValue): string {
  if (typeof value !== 'string') throw unexpected(field, value, 'a string');
  return value;
}
