import type { WriteServices } from '../ingest/ingest.ts';
import type { App } from './base-app.ts';
import { createIngestApp } from './ingest-app.ts';
import { addPromqlRoutes, type PromqlServices } from './promql-routes.ts';
import { addSqlRoutes, type SqlServices } from './sql-routes.ts';

/** The whole HTTP API. */
export function createApp(engine: WriteServices & SqlServices & PromqlServices): App {
  const app = createIngestApp(engine);
  addSqlRoutes(app, engine);
  addPromqlRoutes(app, engine);
  return app;
}
