import type { DuckDBValue } from '@duckdb/node-api';
import type { Column, Table } from '../../catalog/objects.ts';
import type { CatalogState } from '../../catalog/state.ts';
import { columnById, findColumn, timeUnitOf } from '../../catalog/table.ts';
import { context, failure } from '../../errors/error.ts';
import type { Executor } from '../../executor/executor.ts';
import { literal } from '../../executor/representation.ts';
import { type Predicate, type Reader, type Snapshot, scanColumnName } from '../../storage/contracts.ts';
import { convertTime, storableTimes } from '../../values/time-range.ts';

import type { Value } from '../../values/value.ts';

export interface SpanServices {
  readonly reader: Reader;
  readonly executor: Executor;
}

export interface SpanSource {
  readonly database: string;
  readonly table: string;
  readonly readLatest: boolean;
  readonly signal: AbortSignal;
}

/** Of the spans' starts, in epoch microseconds. Both ends belong to it. */
export interface Period {
  readonly start?: bigint | undefined;
  readonly end?: bigint | undefined;
}

/** A test of a span as DuckDB SQL, with the columns that it reads and what it lets the scan skip. */
export interface Condition {
  readonly sql: string;
  readonly columns: readonly Column[];
  readonly predicate?: Predicate | undefined;
}

export function compare(column: Column, operator: '=' | '>=' | '<=', value: NonNullable<Value>): Condition {
  const sql = `${scanColumnName(column)} ${operator} ${literal(column.type, value)}`;
  return { sql, columns: [column], predicate: { kind: 'compare', column: column.id, operator, value } };
}

export function anyOf(conditions: readonly Condition[]): Condition {
  const predicates = conditions.flatMap(({ predicate }) => predicate ?? []);
  return {
    sql: `(${conditions.map(({ sql }) => sql).join(' OR ') || 'false'})`,
    columns: conditions.flatMap(({ columns }) => columns),
    predicate: predicates.length === conditions.length ? { kind: 'or', predicates } : undefined,
  };
}

/** Lends `use` the trace table in one snapshot. Before the first span there is no table, and the answer is `none`. */
export async function withSpanTable<T>(
  { reader, executor }: SpanServices,
  source: SpanSource,
  none: T,
  use: (spans: SpanTable) => Promise<T>,
): Promise<T> {
  const tablesIn = (catalog: CatalogState) => {
    const relation = catalog.findRelation(catalog.database(source.database), source.table);
    if (relation?.kind === 'view') throw failure('InvalidArguments', `"${source.table}" is a view; name a trace table`);
    return relation ? [relation] : [];
  };
  const snapshot = await reader.snapshot(tablesIn, { latest: source.readLatest });
  try {
    const [table] = tablesIn(snapshot.catalog);
    return table ? await use(new SpanTable(snapshot, executor, table, source.signal)) : none;
  } finally {
    snapshot.release();
  }
}

export class SpanTable {
  readonly table: Table;
  readonly time: Column;
  readonly #snapshot: Snapshot;
  readonly #executor: Executor;
  readonly #signal: AbortSignal;

  constructor(snapshot: Snapshot, executor: Executor, table: Table, signal: AbortSignal) {
    this.table = table;
    this.time = columnById(table, table.timeIndex);
    this.#snapshot = snapshot;
    this.#executor = executor;
    this.#signal = signal;
  }

  /** A column of the trace model. */
  column(name: string, kind: 'string' | 'uint64' = 'string'): Column {
    const column = findColumn(this.table, name);
    if (column?.type.kind === kind) return column;
    throw failure('InvalidArguments', `"${this.table.name}" is not a trace table: it has no ${kind} column "${name}"`);
  }

  during({ start, end }: Period): Condition[] {
    const unit = timeUnitOf(this.table);
    const { max } = storableTimes(unit);
    const bound = (operator: '>=' | '<=', nanoseconds: bigint) => {
      const time = convertTime(nanoseconds, 'nanosecond', unit);
      return compare(this.time, operator, time > max ? max : time < -max ? -max : time);
    };
    return [
      ...(start === undefined ? [] : [bound('>=', start * 1000n)]),
      ...(end === undefined ? [] : [bound('<=', end * 1000n + 999n)]),
    ];
  }

  /** A `SELECT` of `columns`, in their order, from the spans that meet every condition. */
  async select(columns: readonly Column[], conditions: readonly Condition[]): Promise<string> {
    const { sql } = await this.#snapshot.scan({
      table: this.table,
      columns: [...new Set([...columns, ...conditions.flatMap((condition) => condition.columns)])],
      predicate: { kind: 'and', predicates: conditions.flatMap(({ predicate }) => predicate ?? []) },
    });
    const where = conditions.map((condition) => condition.sql).join(' AND ') || 'true';
    return `SELECT ${columns.map(scanColumnName).join(', ')} FROM (${sql}) WHERE ${where}`;
  }

  rows(sql: string): Promise<DuckDBValue[][]> {
    const signal = this.#signal;
    return this.#executor.withConnection(async (connection) => {
      const interrupt = () => connection.interrupt();
      signal.addEventListener('abort', interrupt);
      try {
        signal.throwIfAborted();
        return (await connection.runAndReadAll(sql)).getRows();
      } catch (error) {
        signal.throwIfAborted();
        throw context(error, `Failed to read spans from "${this.table.name}"`);
      } finally {
        signal.removeEventListener('abort', interrupt);
      }
    });
  }
}
