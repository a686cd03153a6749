import type { WriteServices } from '../ingest/ingest.ts';
import { type App, createBaseApp } from './base-app.ts';
import { addInfluxRoutes } from './influx-routes.ts';
import { addRemoteWriteRoutes } from './remote-write-routes.ts';
import type { BodyLimits } from './request/body.ts';

/** The write protocols alone. Nothing that this file imports may load SQL or DuckDB, which would slow a cold start. */
export function createIngestApp(services: WriteServices, limits?: BodyLimits): App {
  const app = createBaseApp(services.platform, limits);
  addInfluxRoutes(app, services);
  addRemoteWriteRoutes(app, services);
  return app;
}
