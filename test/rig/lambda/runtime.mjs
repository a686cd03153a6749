// Stands in for Lambda's Node runtime: loads the handler that the environment names, and calls it for each message.
import { existsSync } from 'node:fs';
import { join } from 'node:path';
import { pathToFileURL } from 'node:url';

const { env } = process;
const trueNow = Date.now;
let aheadMs = 0;
Date.now = () => trueNow() + aheadMs;

async function load() {
  const [file, name] = env._HANDLER.split(/\.(?=[^.]*$)/);
  const path = ['.js', '.mjs', '.cjs'].map((end) => join(env.LAMBDA_TASK_ROOT, file + end)).find(existsSync);
  const handler = path && (await import(pathToFileURL(path)))[name];
  if (typeof handler !== 'function') throw new Error(`Runtime.HandlerNotFound: ${env._HANDLER}`);
  return handler;
}

async function invoke(handler, { event, requestId, functionArn, deadline, skippedMs }) {
  aheadMs = skippedMs;
  const context = {
    awsRequestId: requestId,
    functionName: env.AWS_LAMBDA_FUNCTION_NAME,
    functionVersion: env.AWS_LAMBDA_FUNCTION_VERSION,
    invokedFunctionArn: functionArn,
    memoryLimitInMB: env.AWS_LAMBDA_FUNCTION_MEMORY_SIZE,
    logGroupName: env.AWS_LAMBDA_LOG_GROUP_NAME,
    getRemainingTimeInMillis: () => deadline - trueNow(),
  };
  return JSON.stringify((await handler(event, context)) ?? null);
}

function report(outcome) {
  const { userCPUTime, systemCPUTime, maxRSS } = process.resourceUsage();
  process.send({ ...outcome, pid: process.pid, cpuMs: (userCPUTime + systemCPUTime) / 1000, peakBytes: maxRSS * 1024 });
}

const reportError = (error) => report({ error: String(error?.message ?? error) });

process.on('disconnect', () => process.exit());
const loadingSince = performance.now();
load().then((handler) => {
  process.on('message', (message) => invoke(handler, message).then((result) => report({ result }), reportError));
  report({ loadMs: performance.now() - loadingSince });
}, reportError);
