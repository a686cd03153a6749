import type { Table, View } from '../../catalog/objects.ts';
import type { CatalogState } from '../../catalog/state.ts';
import type { TableSize } from '../../storage/contracts.ts';
import type { Repairs } from '../../storage/repair/repairs.ts';
import { type DataType, type NamedType, types } from '../../values/data-type.ts';
import type { Value } from '../../values/value.ts';
import type { FlowCommands } from '../flow-commands.ts';
import type { Process } from './processes.ts';

/** What system tables describe. */
export interface SystemSource {
  readonly catalog: CatalogState;
  /** The system tables themselves, by database and name. */
  readonly systemTables: ReadonlyMap<string, ReadonlyMap<string, SystemTable<never>>>;
  /** Absent where views are listed without their columns. */
  columnsOfView?(view: View): readonly NamedType[];
  readonly processes: readonly Process[];
  readonly flows: Pick<FlowCommands, 'statuses'>;
  readonly now: number;
  /** Whether MySQL's names for types are wanted. */
  readonly isMysql?: boolean;
  /** Reads every lane's manifest, so ask only if the answer is used. */
  sizes(): Promise<(table: Table) => TableSize>;
  setAside: Repairs['setAside'];
}

export interface SystemColumn extends NamedType {
  readonly nullable: boolean;
}

/** A read-only table whose rows are computed for each query. */
export interface SystemTable<Source = SystemSource> {
  readonly columns: readonly SystemColumn[];
  readonly primaryKey?: string;
  /** `limit` is set where a query reads only that many of the first rows. */
  readonly rows: (source: Source, limit?: number) => Promise<Value[][]>;
}

export interface Cell<Row> {
  readonly type: DataType;
  readonly nullable: boolean;
  valueOf(row: Row): Value;
}

/** A value, or how to get it from a row. A number is widened for a 64-bit column. */
export type Getter<Row> = string | number | boolean | ((row: Row) => Value | undefined);

function cell<Row>(type: DataType, nullable: boolean, get: Getter<Row> | undefined): Cell<Row> {
  const wide = ['int64', 'uint64', 'timestamp', 'duration'].includes(type.kind);
  return {
    type,
    nullable,
    valueOf(row) {
      const value = (typeof get === 'function' ? get(row) : get) ?? null;
      return wide && typeof value === 'number' ? BigInt(Math.floor(value)) : value;
    },
  };
}

export function required<Row>(type: DataType, get: Getter<Row>): Cell<Row> {
  return cell(type, false, get);
}

export function optional<Row>(type: DataType, get?: Getter<Row>): Cell<Row> {
  return cell(type, true, get);
}

export function text<Row>(get: Getter<Row>): Cell<Row> {
  return required(types.string, get);
}

export function optionalText<Row>(get?: Getter<Row>): Cell<Row> {
  return optional(types.string, get);
}

export function systemTable<Row, Source = SystemSource>(
  rowsOf: (source: Source) => readonly Row[] | Promise<readonly Row[]>,
  cells: Readonly<Record<string, Cell<NoInfer<Row>>>>,
): SystemTable<Source> {
  const getters = Object.values(cells);
  return {
    columns: Object.entries(cells).map(([name, { type, nullable }]) => ({ name, type, nullable })),
    rows: async (source) => (await rowsOf(source)).map((row) => getters.map((getter) => getter.valueOf(row))),
  };
}

/** The rows of a table whose columns are all constants. */
export const oneRow = () => [undefined];
