import { openEngine } from '../layers/engine/engine.ts';
import { createApp } from '../layers/engine/http/app.ts';
import { httpHandler } from './runtime/http-handler.ts';
import { openLambdaPlatform } from './runtime/platform.ts';

export const handler = httpHandler(createApp(openEngine(await openLambdaPlatform())));
