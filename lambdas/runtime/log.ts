import { Logger } from '@aws-lambda-powertools/logger';
import { formatStack } from '../../layers/engine/errors/report.ts';
import type { Log } from '../../layers/engine/platform/ports.ts';

export const logger = new Logger({ serviceName: 'millrace' });

export const log: Log = {
  info: (message) => logger.info(message),
  error: (error) => logger.error(formatStack(error)),
};
