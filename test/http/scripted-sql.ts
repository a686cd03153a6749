import { CatalogState } from '../../layers/engine/catalog/state.ts';
import { createBaseApp } from '../../layers/engine/http/base-app.ts';
import { addSqlRoutes } from '../../layers/engine/http/sql-routes.ts';
import type { Platform } from '../../layers/engine/platform/ports.ts';
import { systemClock } from '../../layers/engine/platform/system.ts';
import type { Output, ResultBatch, SqlRunner } from '../../layers/engine/sql/session.ts';
import type { DataType } from '../../layers/engine/values/data-type.ts';
import type { Value } from '../../layers/engine/values/value.ts';
import { vectorOf } from '../../layers/engine/values/vector.ts';
import { type Served, serve } from './serve.ts';

export interface ScriptedSql extends Served {
  /** Answers every statement from now on. */
  script: SqlRunner['run'];
  readonly logged: unknown[];
}

/** The SQL route in front of a runner that a test controls, to give any value and to fail at an exact point. */
export async function serveScriptedSql(): Promise<ScriptedSql> {
  const logged: unknown[] = [];
  const platform = {
    clock: systemClock,
    log: { info() {}, error: (error: unknown) => logged.push(error) },
  } as unknown as Platform;
  const app = createBaseApp(platform);
  addSqlRoutes(app, {
    platform,
    catalog: { current: async () => CatalogState.initial },
    sql: { run: (...request) => served.script(...request) },
  });
  const served: ScriptedSql = { ...(await serve(app)), logged, script: outputs() };
  return served;
}

export function outputs(...list: Output[]): SqlRunner['run'] {
  return async function* () {
    yield* list;
  };
}

export type ColumnValues = readonly [name: string, type: DataType, values: Value[]];

export function rowsOutput(...columns: ColumnValues[]): Output {
  const batch: ResultBatch = {
    rowCount: columns[0]![2].length,
    vectors: columns.map(([, type, values]) => vectorOf(type, values)),
  };
  return {
    kind: 'rows',
    columns: columns.map(([name, type]) => ({ name, type })),
    batches: {
      async *[Symbol.asyncIterator]() {
        if (batch.rowCount > 0) yield batch;
      },
    },
  };
}
