import { failure } from '../../layers/engine/errors/error.ts';
import {
  type AwsPlatform,
  awsSettingsFromEnvironment,
  openAwsPlatform,
} from '../../layers/engine/platform/aws/platform.ts';
import { log } from './log.ts';

export function openLambdaPlatform(compactFunction = process.env.MILLRACE_COMPACT_FUNCTION): Promise<AwsPlatform> {
  // Without it the engine would run jobs in the background, and Lambda freezes those between invocations.
  if (!compactFunction) throw failure('InvalidArguments', 'MILLRACE_COMPACT_FUNCTION must name the compact function');
  return openAwsPlatform({ ...awsSettingsFromEnvironment(process.env), compactFunction, log });
}
