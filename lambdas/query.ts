import { openEngine } from '../layers/engine/engine.ts';
import { createApp } from '../layers/engine/http/app.ts';
import { openAdmission } from './runtime/admission.ts';
import { httpHandler } from './runtime/http-handler.ts';
import { openLambdaPlatform } from './runtime/platform.ts';

const [platform, admission] = await Promise.all([openLambdaPlatform(), openAdmission()]);

export const handler = httpHandler(createApp(openEngine(platform), { admission }));
