import * as z from 'zod';
import type { AddedColumn } from '../catalog/add-columns.ts';
import { newColumn } from '../catalog/columns.ts';
import { excerpt } from '../errors/excerpt.ts';
import { badRecord, describeValue, type LogValue } from '../ingest/logs/record.ts';
import { type DataType, NANOS_PER, typeName } from '../values/data-type.ts';
import type { Value } from '../values/value.ts';
import { coercionTo, parseType } from './coercion.ts';
import { built, fieldOptions, fieldsOf, invalid, oneOf, text } from './options.ts';

/** How one field becomes one column. */
export interface ColumnRule {
  readonly source: string;
  readonly column: AddedColumn;
  readonly isTimeIndex: boolean;
  /** Throws `badRecord`. `arrival` is in epoch nanoseconds. */
  convert(value: LogValue | undefined, arrival: bigint): Value;
}

const index = z.preprocess(
  (value) => (typeof value === 'string' ? { type: value } : value),
  z.strictObject({
    type: oneOf('tag', 'timestamp', 'time', 'fulltext', 'inverted', 'skipping'),
    options: z.record(z.string(), text).optional(),
  }),
);

const options = z.strictObject({
  ...fieldOptions,
  type: text.transform(built(parseType)),
  index: index.optional(),
  tag: z.boolean().default(false),
  on_failure: oneOf('ignore', 'default').optional(),
  default: z.unknown().optional(),
});

type RuleOptions = z.output<typeof options>;

/** An item of `transform`, as a rule for each of its fields. */
export const transformRule = options.transform(built(compileRule));

function compileRule(given: RuleOptions): ColumnRule[] {
  const { type, on_failure } = given;
  const kind = given.index?.type;
  const isTimeIndex = kind === 'timestamp' || kind === 'time';
  const tag = given.tag || kind === 'tag';
  const indexes = kind && kind !== 'tag' && !isTimeIndex ? { [kind]: given.index?.options ?? {} } : undefined;
  if (!indexes && given.index?.options) throw invalid('only a fulltext or skipping index takes options', 'index');
  if (isTimeIndex && type.kind !== 'timestamp') throw invalid('the time index needs the type time or epoch', 'index');
  if (isTimeIndex && tag) throw invalid('the time index cannot also be a tag', 'tag');
  const coerce = coercionTo(type);
  const fallback = fallbackOf(given);
  return fieldsOf(given).map(({ source, target }) => {
    if (target.includes(',') && target !== source)
      throw invalid(`${excerpt(source)} is given two new names; give it one`);
    const column = { name: target, type, tag, indexes };
    // The catalog's own checks, now rather than at the first write.
    newColumn(1, column);
    const convert = (value: LogValue | undefined, arrival: bigint): Value => {
      const isMissing = value === undefined || value === null;
      const converted = isMissing ? undefined : coerce(value);
      if (converted !== undefined) return converted;
      const replaced = fallback && (isMissing || on_failure !== 'ignore') ? fallback(arrival) : null;
      if (isTimeIndex ? replaced !== null : isMissing || fallback || on_failure) return replaced;
      if (isMissing) throw badRecord(`the field ${excerpt(source)}, which is the time index, is missing`);
      const reason = `the field ${excerpt(source)} holds ${describeValue(value)}, which does not convert to ${typeName(type)}`;
      throw badRecord(`${reason}; correct it, or give its transform on_failure: default`);
    };
    return { source, column, isTimeIndex, convert };
  });
}

function fallbackOf({ type, on_failure, default: given }: RuleOptions): ((arrival: bigint) => Value) | undefined {
  if (given === null) return () => null;
  if (given === undefined) return on_failure === 'default' ? zeroOf(type) : undefined;
  const value = typeof given === 'object' ? undefined : coercionTo(type)(given as NonNullable<LogValue>);
  if (value === undefined) throw invalid(`the default must be a single value of the type ${typeName(type)}`, 'default');
  return () => value;
}

function zeroOf(type: DataType): (arrival: bigint) => Value {
  if (type.kind === 'timestamp') return (arrival) => arrival / NANOS_PER[type.unit];
  const zero = type.kind === 'json' ? null : coercionTo(type)(type.kind === 'string' ? '' : 0n)!;
  return () => zero;
}
