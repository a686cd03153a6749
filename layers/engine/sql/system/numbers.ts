import { failure } from '../../errors/error.ts';
import { types } from '../../values/data-type.ts';
import type { SystemTable } from './system-table.ts';

const DEFAULT_ROWS = 100;
const MAX_ROWS = 1_000_000;

/** Counts from 0, as far as a `LIMIT` directly over it asks. */
export const numbers: SystemTable = {
  columns: [{ name: 'number', type: types.uint32, nullable: false }],
  primaryKey: 'number',
  async rows(_, limit = DEFAULT_ROWS) {
    if (limit > MAX_ROWS) {
      throw failure(
        'InvalidArguments',
        `The table numbers gives at most ${MAX_ROWS} rows; use generate_series for more`,
      );
    }
    return Array.from({ length: limit }, (_, number) => [number]);
  },
};
