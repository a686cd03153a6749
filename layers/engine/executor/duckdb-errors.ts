import { DISK_FULL, failure, isDiskFull, type MillraceError } from '../errors/error.ts';
import { setBy } from '../platform/limits.ts';
import { textLiteral } from './representation.ts';

const RAISED = 'raised: ';
const PAST_LIMIT = 'past a limit: ';

/** SQL that fails the query with this message, if it is evaluated. */
export function raiseSql(message: string): string {
  return `error(${textLiteral(RAISED + message)})`;
}

/** As `raiseSql`, for a query that asks for too much. */
export function refuseSql(message: string): string {
  return `error(${textLiteral(PAST_LIMIT + message)})`;
}

const TYPE_NAMES = new Map(
  Object.entries({
    INT8: 'Int8',
    INT16: 'Int16',
    INT32: 'Int32',
    INT64: 'Int64',
    INT128: 'Int128',
    UINT8: 'UInt8',
    UINT16: 'UInt16',
    UINT32: 'UInt32',
    UINT64: 'UInt64',
    FLOAT: 'Float32',
    DOUBLE: 'Float64',
    VARCHAR: 'String',
    BLOB: 'Binary',
    DECIMAL: 'Decimal',
  }),
);

const REWORDINGS: readonly (readonly [RegExp, string])[] = [
  [
    /^More than one row returned by a subquery.*/,
    'A subquery that is used as a value gave more than one row; aggregate it or add LIMIT 1',
  ],
  [
    /^Type \S+ with value (\S+) can't be cast .* type (\S+).*/,
    "Cannot convert $1 to $2: it is out of the type's range",
  ],
  [/^(Overflow in .*?\))(?:!|\. You might).*/, '$1; cast an operand to a wider type'],
  [/ when casting from source column .*/, ''],
];

/** For work that is not a user's query. Any other error stays as it is. */
export function namingMemoryLimit(error: unknown): unknown {
  if (!(error instanceof Error && error.message.startsWith('Out of Memory Error'))) return error;
  return failure('RuntimeResourcesExhausted', `The rows do not fit in the query memory ${setBy('queryMemory')}`);
}

/**
 * DuckDB's error as one for a user. Only errors about values keep their wording: the others quote
 * generated SQL or paths, which only the log may show.
 */
export function fromDuckDB(error: unknown): MillraceError {
  const text = error instanceof Error ? error.message : String(error);
  const [, kind = '', detail = ''] =
    /^(?:[^\n]*?: )??([A-Z][\w ]*) Error: (.*?)(?:\n\nLINE \d+:.*)?$/s.exec(text) ?? [];
  if (kind === 'Invalid Input' && detail.startsWith(RAISED))
    return failure('EngineExecuteQuery', detail.slice(RAISED.length));
  if (kind === 'Invalid Input' && detail.startsWith(PAST_LIMIT))
    return failure('RuntimeResourcesExhausted', detail.slice(PAST_LIMIT.length));
  if (isDiskFull(error)) return failure('StorageUnavailable', DISK_FULL, error);
  if (/max_temp_directory_size/.test(detail)) {
    return failure('RuntimeResourcesExhausted', 'The query filled the temporary disk; narrow its time range');
  }
  if (kind === 'Out of Memory') {
    const [, limit = 'its limit'] = /\/([\d.]+ \w+) used/.exec(detail) ?? [];
    return failure(
      'RuntimeResourcesExhausted',
      `The query ran out of memory, of which running queries share ${limit}; ` +
        `narrow its time range or group by less ${setBy('queryMemory')}`,
    );
  }
  if (/max expression depth|memory exhausted|recursion depth/i.test(detail)) {
    return failure('PlanQuery', 'The query nests too deeply; split it or flatten its expressions');
  }
  if (/\bfile\b|parquet|thrift/i.test(detail) && kind !== 'Conversion') {
    return failure('Internal', 'Failed to read stored data', error);
  }
  if (['Conversion', 'Out of Range', 'Invalid Input'].includes(kind)) {
    const reworded = REWORDINGS.reduce(
      (line, [pattern, wording]) => line.replace(pattern, wording),
      detail.split('\n')[0]!,
    );
    return failure(
      'EngineExecuteQuery',
      reworded.replace(/\b[A-Z]+\d*\b/g, (word) => TYPE_NAMES.get(word) ?? word),
    );
  }
  if (kind === 'Not implemented' || (kind === 'Binder' && /correlated|lateral|subquer|recursive/i.test(detail))) {
    return failure(
      'Unsupported',
      'This combination of subqueries, joins, windows or aggregates cannot be run; rewrite it with a join or a CTE',
    );
  }
  return failure('Internal', 'DuckDB refused the generated query', error);
}
