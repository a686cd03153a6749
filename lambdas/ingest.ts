import { createIngestApp } from '../layers/engine/http/ingest-app.ts';
import { openWriteSide } from '../layers/engine/write-side.ts';
import { openAdmission } from './runtime/admission.ts';
import { httpHandler } from './runtime/http-handler.ts';
import { openLambdaPlatform } from './runtime/platform.ts';

const [platform, admission] = await Promise.all([openLambdaPlatform(), openAdmission()]);

export const handler = httpHandler(createIngestApp(openWriteSide(platform), { admission }));
