import type { PreparedStatement } from '../sql/session.ts';

/** For all of one connection's prepared statements. The largest statement that can be parsed fits. */
export const MAX_PREPARED_BYTES = 272 * 1024 * 1024;

const BYTES_PER_ITEM = 50;

/** About how much memory a statement holds. Its text alone says little: `SELECT $65535` has 65,535 parameters. */
export function preparedBytes(textLength: number, prepared: PreparedStatement | undefined, parameters: number): number {
  return textLength + BYTES_PER_ITEM * ((prepared?.tokenCount ?? 0) + parameters);
}
