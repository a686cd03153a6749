import { createIngestApp } from '../layers/engine/http/ingest-app.ts';
import { openWriteSide } from '../layers/engine/write-side.ts';
import { httpHandler } from './runtime/http-handler.ts';
import { openLambdaPlatform } from './runtime/platform.ts';

export const handler = httpHandler(createIngestApp(openWriteSide(await openLambdaPlatform())));
