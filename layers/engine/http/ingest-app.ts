import type { WriteServices } from '../ingest/ingest.ts';
import { type App, createBaseApp } from './base-app.ts';
import { addElasticsearchRoutes } from './elasticsearch-routes.ts';
import { addInfluxRoutes } from './influx-routes.ts';
import { addLogRoutes } from './log-routes.ts';
import { addLokiRoutes } from './loki-routes.ts';
import { addOtlpRoutes } from './otlp-routes.ts';
import { addPipelineRoutes } from './pipeline-routes.ts';
import { addRemoteWriteRoutes } from './remote-write-routes.ts';
import type { BodyLimits } from './request/body.ts';

/** The write protocols alone. Nothing that this file imports may load SQL or DuckDB, which would slow a cold start. */
export function createIngestApp(services: WriteServices, limits?: BodyLimits): App {
  const app = createBaseApp(services.platform, limits);
  addInfluxRoutes(app, services);
  addRemoteWriteRoutes(app, services);
  addLogRoutes(app, services);
  addPipelineRoutes(app, services);
  addLokiRoutes(app, services);
  addElasticsearchRoutes(app, services);
  addOtlpRoutes(app, services);
  return app;
}
