import { isNumeric } from '../../values/cast.ts';
import { type DataType, isInteger, typeName, types } from '../../values/data-type.ts';
import type { Interval, Value } from '../../values/value.ts';
import type { Expression } from '../plan/expression.ts';

/** What a function takes in one position. `T` is how JavaScript sees its values. */
export interface Parameter<T = Value> {
  readonly description: string;
  /** The type that `argument` is cast to, or undefined if it does not fit. */
  accept(argument: Expression): DataType | undefined;
  readonly arity?: 'optional' | 'many';
  readonly constant?: true;
  /** A valid constant, which takes a statement parameter's place while the statement is only described. */
  readonly standIn?: Value | undefined;
  /** All arguments of such parameters are cast to one type. */
  readonly shared?: true;
  /** Only carries `T`. */
  readonly example?: T;
}

/** A parameter of one type, which can therefore also name a result. */
export interface Fixed<T = Value> extends Parameter<T> {
  readonly type: DataType;
}

/** Takes `type`, null, and whatever `alsoTakes` allows. */
export function fixed<T>(type: DataType, alsoTakes: (argument: Expression) => boolean = () => false): Fixed<T> {
  const fits = (argument: Expression) => [type.kind, 'null'].includes(argument.type.kind) || alsoTakes(argument);
  return { description: typeName(type), type, accept: (argument) => (fits(argument) ? type : undefined) };
}

/** Takes the types that `test` allows as they are, and casts a null to `fallback`. */
export function family<T>(description: string, test: (type: DataType) => boolean, fallback: DataType): Parameter<T> {
  return { description, accept: ({ type }) => (test(type) ? type : type.kind === 'null' ? fallback : undefined) };
}

const isString = ({ type }: Expression) => type.kind === 'string';
const isStringConstant = (argument: Expression) => argument.kind === 'constant' && isString(argument);

/** Any value but a list or a struct is printed. */
export const text = fixed<string>(types.string, ({ type }) => type.kind !== 'list' && type.kind !== 'struct');
export const boolean = fixed<boolean>(types.boolean);
export const int32 = fixed<number>(types.int32, ({ type }) => isInteger(type));
export const int64 = fixed<bigint>(types.int64, (argument) => isInteger(argument.type) || isStringConstant(argument));
export const uint32 = fixed<number>(types.uint32, ({ type }) => isInteger(type));
export const uint64 = fixed<bigint>(types.uint64, ({ type }) => isInteger(type));
export const float64 = fixed<number>(
  types.float64,
  (argument) => isNumeric(argument.type) || isStringConstant(argument),
);
export const binary = fixed<Uint8Array>(types.binary, isString);
export const json = fixed<string>(types.json, isString);
export const date = fixed<number>(types.date, isString);
export const interval = fixed<Interval>(
  types.interval,
  (argument) => isString(argument) || argument.type.kind === 'duration',
);

export const anything: Parameter = { description: 'any type', accept: ({ type }) => type };
/** Any type, as long as it can be the same for all such parameters. */
export const alike: Parameter = { ...anything, shared: true };
export const integer = family<number | bigint>('an integer', isInteger, types.int64);
export const numeric = family<number | bigint>('a number', isNumeric, types.float64);
export const list = family<readonly Value[]>('a list', (type) => type.kind === 'list', types.list(types.null));

/** A timestamp of any unit. A string keeps its nanoseconds; a date or an integer counts as milliseconds. */
export const timestamp: Parameter<bigint> = {
  description: 'a timestamp',
  accept({ type }) {
    if (type.kind === 'timestamp') return type;
    if (type.kind === 'string' || type.kind === 'null') return types.timestamp('nanosecond');
    return type.kind === 'date' || isInteger(type) ? types.timestamp('millisecond') : undefined;
  },
};

/** May be left out, with all that follow. */
export function optional<P extends Parameter<unknown>>(parameter: P): P & { readonly arity: 'optional' } {
  return { ...parameter, arity: 'optional' };
}

/** The last parameter, for none or more arguments. */
export function many<P extends Parameter<unknown>>(parameter: P): P & { readonly arity: 'many' } {
  return { ...parameter, arity: 'many' };
}

/** The argument's `value` is known when the query is bound. */
export function constantOf<P extends Parameter<unknown>>(
  parameter: P,
  standIn?: Value,
): P & { readonly constant: true } {
  return { ...parameter, standIn, constant: true, description: `a constant (${parameter.description})` };
}
