import type { Column } from '../../catalog/objects.ts';
import type { DataType } from '../../values/data-type.ts';

/** Stored in each file's key-value metadata. */
export const FILE_FORMAT = { key: 'millrace_format', value: '1' } as const;

/** Millrace's own columns. Their field ids are above any that a table gives out. */
export const SEQUENCE_COLUMN = { id: 2_147_483_001, name: '__sequence' } as const;
export const OPERATION_COLUMN = { id: 2_147_483_002, name: '__operation' } as const;

/** Where compaction merged several rows of a key, the earliest's. It tells a flow an overwrite from an addition. */
export const FIRST_SEQUENCE_COLUMN = { id: 2_147_483_003, name: '__first_sequence' } as const;

/** The types that a column has had from a schema version on, ending with today's. */
export function typesSince(column: Column, schemaVersion: number): DataType[] {
  const former = (column.formerTypes ?? []).filter(({ before }) => schemaVersion < before);
  return [...former.map(({ type }) => type), column.type];
}

export function readsInitial(column: Column, schemaVersion: number): boolean {
  return column.initial !== undefined && schemaVersion < column.initial.before;
}

/** Whether a file of this version holds the column just as queries see it, so that its statistics apply. */
export function storedAsRead(column: Column, schemaVersion: number): boolean {
  return !readsInitial(column, schemaVersion) && typesSince(column, schemaVersion).length === 1;
}
