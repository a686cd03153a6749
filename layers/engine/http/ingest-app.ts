import type { WriteServices } from '../ingest/ingest.ts';
import { type App, type AppOptions, createBaseApp } from './base-app.ts';
import { addElasticsearchRoutes } from './elasticsearch-routes.ts';
import { addInfluxRoutes } from './influx-routes.ts';
import { addLogRoutes } from './log-routes.ts';
import { addLokiRoutes } from './loki-routes.ts';
import { addOtlpRoutes } from './otlp-routes.ts';
import { addPipelineRoutes } from './pipeline-routes.ts';
import { addRemoteWriteRoutes } from './remote-write-routes.ts';

/** The write protocols alone. Nothing that this file imports may load SQL or DuckDB, which would slow a cold start. */
export function createIngestApp(services: WriteServices, options?: AppOptions): App {
  const app = createBaseApp(services.platform, options);
  addInfluxRoutes(app, services);
  addRemoteWriteRoutes(app, services);
  addLogRoutes(app, services);
  addPipelineRoutes(app, services);
  addLokiRoutes(app, services);
  addElasticsearchRoutes(app, services);
  addOtlpRoutes(app, services);
  return app;
}
