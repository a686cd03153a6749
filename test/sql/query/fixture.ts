import { afterAll, beforeAll } from 'vitest';
import { typeName } from '../../../layers/engine/values/data-type.ts';
import { UTC } from '../../../layers/engine/values/time-zone.ts';
import { valueText } from '../../../layers/engine/values/value-text.ts';
import { startEngine } from '../../support/engine.ts';

/** One engine for a test file, set up by `setup`. */
export function useEngine(setup = '') {
  let started: Awaited<ReturnType<typeof startEngine>>;
  beforeAll(async () => {
    started = await startEngine();
    if (setup) await started.sql(setup);
  });
  afterAll(() => started.close());
  const run = (text: string, timezone = 'UTC') => started.run(text, { timezone });
  return {
    started: () => started,
    run,
    /** Each row as its cells with `|` between them, and times in UTC. */
    async lines(text: string, timezone = 'UTC'): Promise<string[]> {
      const { columns, rows } = await run(text, timezone);
      return rows.map((row) =>
        row.map((value, at) => (value === null ? 'null' : valueText(columns[at].type, value, UTC))).join('|'),
      );
    },
    names: async (text: string) => (await run(text)).columns.map((column) => column.name),
    types: async (text: string) => (await run(text)).columns.map((column) => typeName(column.type)),
    /** `Status: reason` */
    problem: (text: string, timezone = 'UTC') =>
      run(text, timezone).then(
        () => 'no error',
        (error) => `${error.status}: ${error.message}`,
      ),
  };
}
