import { CATALOG_NAME } from '../../catalog/names.ts';
import { failure } from '../../errors/error.ts';
import { type DataType, MAX_DECIMAL_PRECISION, TIME_UNITS, types } from '../../values/data-type.ts';
import { cast } from '../operators/cast.ts';
import { constant, type Expression } from '../plan/expression.ts';
import { arrowTypeName } from '../syntax/data-type.ts';
import { MILLRACE_VERSION, MYSQL_VERSION, POSTGRES_VERSION } from '../system/versions.ts';
import { type CallContext, derived, type FunctionTable } from './entry.ts';
import { anything, constantOf, text } from './parameters.ts';

function sessionText(read: (context: CallContext) => string) {
  return derived([], (context) => constant(types.string, read(context)));
}

const typesByArrowName = new Map<string, DataType>([
  ...[
    ...Object.values(types).filter((type) => typeof type !== 'function'),
    ...TIME_UNITS.flatMap((unit) => (['timestamp', 'time', 'duration'] as const).map((kind) => ({ kind, unit }))),
  ].map((type) => [arrowTypeName(type), type] as const),
  ['LargeUtf8', types.string],
  ['Utf8View', types.string],
  ['LargeBinary', types.binary],
  ['BinaryView', types.binary],
]);

/** Also reads Arrow's longer spelling, as in `Timestamp(Millisecond, None)`. */
function arrowType(name: Expression): DataType {
  const whole = name.kind === 'constant' ? String(name.value) : '';
  // A dictionary is only a way to store its values.
  const written = /^Dictionary\(U?Int\d+, *(.*)\)$/.exec(whole)?.[1] ?? whole;
  const [, precision, scale] = /^Decimal128\((\d+), *(\d+)\)$/.exec(written)?.map(Number) ?? [];
  if (precision && precision <= MAX_DECIMAL_PRECISION && scale! <= precision) return types.decimal(precision, scale!);
  const symbols: Record<string, string> = {
    Second: 's',
    Millisecond: 'ms',
    Microsecond: 'µs',
    Nanosecond: 'ns',
    us: 'µs',
  };
  const type = typesByArrowName.get(
    written.replace(/\((\w*[sS]econd|us|[mµn]?s)(?:,.*)?\)$/, (_, unit) => `(${symbols[unit] ?? unit})`),
  );
  if (type) return type;
  throw failure(
    'PlanQuery',
    `'${written}' is not an Arrow type that Millrace has; write one as in 'Int64' or 'Timestamp(ms)'`,
  );
}

const database = sessionText((context) => context.database);
const user = sessionText((context) => context.user ?? CATALOG_NAME);

export const systemFunctions: FunctionTable = {
  database,
  schema: database,
  current_schema: database,
  current_catalog: sessionText(({ postgres }) => postgres?.().source.viewpoint.database ?? CATALOG_NAME),
  current_user: user,
  session_user: user,
  user,
  timezone: sessionText(({ zone }) => zone.name),
  version: sessionText(({ postgres, connectionId }) => {
    if (postgres) return `PostgreSQL ${POSTGRES_VERSION.text} (Millrace ${MILLRACE_VERSION})`;
    return connectionId === undefined ? MILLRACE_VERSION : MYSQL_VERSION;
  }),
  build: sessionText(() => `Millrace\nversion: ${MILLRACE_VERSION}`),
  arrow_typeof: derived([anything], (value) => constant(types.string, arrowTypeName(value.type))),
  arrow_cast: derived([anything, constantOf(text)], (value, name, { zone }) => cast(value, arrowType(name), zone)),
  arrow_try_cast: derived([anything, constantOf(text)], (value, name, { zone }) =>
    cast(value, arrowType(name), zone, true),
  ),
};
