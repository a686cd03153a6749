import { resolve } from 'node:path';
import { type Engine, openEngine } from '../../layers/engine/engine.ts';
import { createApp } from '../../layers/engine/http/app.ts';
import { addConsoleRoutes } from '../../layers/engine/http/console-routes.ts';
import { serveMysql } from '../../layers/engine/mysql/server.ts';
import type { CopyRoot } from '../../layers/engine/platform/copy-root.ts';
import { openCopyFolder } from '../../layers/engine/platform/local/copy-folder.ts';
import { openLocalPlatform } from '../../layers/engine/platform/local/platform.ts';
import type { Log, Platform } from '../../layers/engine/platform/ports.ts';
import { servePostgres } from '../../layers/engine/postgres/server.ts';
import { assertReadable } from '../../layers/engine/storage/repair/check.ts';
import { banner } from './banner.ts';
import { runDemo } from './demo/demo.ts';
import { RequestTracer } from './demo/request-tracer.ts';
import { type Environment, UsageError, variableOf } from './flags.ts';
import { serveHttp } from './http-server.ts';
import { limitsIn } from './limit-flags.ts';
import { cannotListen } from './listening.ts';
import { openMonitoring } from './monitoring.ts';
import { openSecurity } from './security.ts';
import type { StartSettings } from './start-flags.ts';
import { StorageThreads } from './storage-threads.ts';

/** Built beside this file. */
const STORAGE_THREAD = new URL('./storage-thread.js', import.meta.url);
const CONSOLE = new URL('../console/', import.meta.url);

const WIRE_PROTOCOLS = [
  { name: 'MySQL', flag: 'mysql-addr', serve: serveMysql },
  { name: 'PostgreSQL', flag: 'postgres-addr', serve: servePostgres },
] as const;

/** Serves until SIGINT or SIGTERM, then finishes what is under way. */
export async function start(settings: StartSettings, environment: Environment): Promise<void> {
  const stopRequested = stopSignal();
  const opened: { close(): Promise<void> }[] = [];
  const keep = <Part extends (typeof opened)[number]>(part: Part) => {
    opened.push(part);
    return part;
  };
  try {
    const { users, tls, admission } = await openSecurity(settings);
    const { log, metrics, prometheus } = await openMonitoring(settings, environment);
    const platform = keep(await openPlatform(settings, environment, log));
    // On AWS too, where a statement may flush or compact in this process.
    const threads = keep(new StorageThreads(STORAGE_THREAD));
    const copyRoot = platform.copyRoot ?? (await openCopyRoot(settings, platform));
    const engine = keep(
      openEngine(
        { ...platform, metrics, copyRoot, limits: limitsIn(settings) },
        { packer: threads.pack, regrouper: threads.regroup },
      ),
    );
    // A store that cannot be read should stop the start, and not fail each request.
    await engine.catalog.current();
    if (!platform.jobs) keep({ close: () => flushAll(engine) });
    // They drain at the same time, since a container has only so long to stop.
    const servers: typeof opened = [];
    keep({ close: async () => void (await Promise.all(servers.map((each) => each.close()))) });
    const wires = [];
    for (const { name, flag, serve } of WIRE_PROTOCOLS) {
      const wire = await serve(engine, { address: settings[flag], users, tls }).catch((error) => {
        throw cannotListen(error, settings[flag], flag);
      });
      servers.push(wire);
      wires.push({ name, address: wire.address });
    }
    // Last, so that every protocol is ready once /health answers.
    const tracer = settings.demo ? new RequestTracer() : undefined;
    const app = createApp(tracer ? { ...engine, sql: tracer.tracedSql(engine.sql) } : engine, { admission });
    addConsoleRoutes(app, CONSOLE);
    const server = await serveHttp(
      tracer?.tracedApp(app) ?? app,
      settings['http-addr'],
      tls,
      prometheus.serveFrom(app),
      limitsIn(settings),
    );
    servers.push(server);
    if (tracer) keep(runDemo(engine, tracer));
    const store = settings.backend === 'local' ? resolve(settings['data-home']) : 'Kinesis, S3 and DynamoDB';
    console.log(
      banner({ address: server.address, wires, store, demo: settings.demo, hasUsers: !!users, hasTls: !!tls }),
    );
    platform.log.info(`Stopping on ${await stopRequested}, once the requests under way have finished`);
  } finally {
    for (const part of opened.reverse()) await part.close();
  }
}

/** Leaves nothing that only the WAL holds. If it cannot, as on a full disk, the next start does it. */
async function flushAll({ lanes, catalog, flusher, platform }: Engine): Promise<void> {
  const flushes = lanes.all(await catalog.current()).map(({ number }) => flusher.flush(number));
  await Promise.all(flushes.map((flush) => flush.catch((error: unknown) => platform.log.error(error))));
}

/** For a folder. A bucket is the AWS platform's to open. */
async function openCopyRoot(settings: StartSettings, { scratch }: Platform): Promise<CopyRoot | undefined> {
  const root = settings['copy-root'];
  if (root?.startsWith('s3://')) throw new UsageError('A --copy-root in S3 needs --backend aws');
  return root ? openCopyFolder(root, [settings.backend === 'local' ? settings['data-home'] : scratch]) : undefined;
}

async function openPlatform(settings: StartSettings, environment: Environment, log: Log): Promise<Platform> {
  const { lanes, 'copy-root': root } = settings;
  if (settings.backend === 'local')
    return openLocalPlatform({ dataHome: resolve(settings['data-home']), lanes, log, inspect: assertReadable });
  // The AWS clients take longer to load than all the rest.
  const { awsSettingsFromEnvironment, openAwsPlatform } = await import('../../layers/engine/platform/aws/platform.ts');
  return openAwsPlatform({
    ...awsSettingsFromEnvironment({ ...environment, [variableOf('lanes')]: lanes?.toString() }),
    copyRoot: root?.startsWith('s3://') ? root : undefined,
    log,
  });
}

/** npm passes on the Ctrl-C that the terminal also sent, so only a later signal means "now". */
const REPEAT_AFTER_MILLISECONDS = 1000;

function stopSignal(): Promise<NodeJS.Signals> {
  const signals = ['SIGINT', 'SIGTERM'] as const;
  return new Promise((resolve) => {
    const stop = (signal: NodeJS.Signals) => {
      resolve(signal);
      setTimeout(() => {
        for (const name of signals) process.off(name, stop);
      }, REPEAT_AFTER_MILLISECONDS).unref();
    };
    for (const name of signals) process.on(name, stop);
  });
}
