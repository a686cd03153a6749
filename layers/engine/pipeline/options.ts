import * as z from 'zod';
import { failure, MillraceError } from '../errors/error.ts';
import { RESOLUTIONS } from './times.ts';

/** The pieces of which a pipeline's schema is made. YAML's integers arrive as bigints. */

export interface Field {
  readonly source: string;
  /** The source, unless the field is renamed. */
  readonly target: string;
}

/** Text that YAML may have taken for a number or a boolean, for want of quotes. */
export const text = z.preprocess(
  (value) => (['bigint', 'number', 'boolean'].includes(typeof value) ? String(value) : value),
  z.string(),
);

export const name = text.refine((value) => value !== '', 'must not be empty');

/** Takes a single item too. */
export function listOf<T extends z.ZodType>(item: T) {
  return z.preprocess((value) => (Array.isArray(value) ? value : [value]), z.array(item).min(1));
}

/** In any case. */
export function oneOf<const Words extends readonly [string, ...string[]]>(...words: Words) {
  return z.preprocess((value) => (typeof value === 'string' ? value.toLowerCase() : value), z.enum(words));
}

/** For `transform`: what `build` throws is reported at the value that it was given. */
export function built<Input, Output>(build: (input: Input) => Output) {
  return (input: Input, context: z.RefinementCtx): Output => {
    try {
      return build(input);
    } catch (error) {
      if (!(error instanceof MillraceError)) throw error;
      const path = error.cause instanceof Place ? error.cause.path : [];
      context.addIssue({ code: 'custom', message: error.message, path, params: { isSentence: true } });
      return z.NEVER;
    }
  };
}

/** As the cause of an error within `built`: the option, or the item, that the error is about. */
export class Place {
  readonly path: (string | number)[];

  constructor(...path: (string | number)[]) {
    this.path = path;
  }
}

export const resolution = oneOf('s', ...[...RESOLUTIONS.keys()].slice(1)).transform((word) => RESOLUTIONS.get(word)!);

/** `key`, `key, new_name`, or a mapping of `key` and `rename_to`. */
const field = z
  .preprocess(
    (value) => {
      if (typeof value === 'object' || value === undefined) return value;
      const [key, ...names] = String(value).split(',');
      return { key: key!.trim(), rename_to: names.length > 0 ? names.join(',').trim() : undefined };
    },
    z.strictObject({ key: name, rename_to: name.optional() }),
  )
  .transform(({ key, rename_to }): Field => ({ source: key, target: rename_to ?? key }));

export const fieldOptions = { field: listOf(field).optional(), fields: listOf(field).optional() };

/** Of an option that has a singular and a plural name. At least one must be given. */
export function eitherOf<T>(one: readonly T[] | undefined, many: readonly T[] | undefined, plural: string): T[] {
  if (!one && !many) throw invalid(`"${plural}" is missing`);
  return [...(one ?? []), ...(many ?? [])];
}

export function fieldsOf(options: { field?: Field[] | undefined; fields?: Field[] | undefined }): Field[] {
  return eitherOf(options.field, options.fields, 'fields');
}

export function invalid(reason: string, ...path: (string | number)[]): Error {
  return failure('InvalidArguments', reason, new Place(...path));
}
