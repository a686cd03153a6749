/**
 * Puts what the engine does besides calling its ports under the scheduler: DuckDB, scratch files, gzip and the
 * jitter of retries. This changes Node's own modules, so a simulation needs a process to itself.
 */
import fs from 'node:fs';
import { createRequire, syncBuiltinESMExports } from 'node:module';
import zlib from 'node:zlib';
import { formatStack } from '../../../layers/engine/errors/report.ts';
import { Executor } from '../../../layers/engine/executor/executor.ts';
import { loadZstd } from '../../../layers/engine/storage/scan/local-file.ts';
import { LIMITS } from './cluster.ts';
import type { Random } from './random.ts';
import { type Scheduler, Violation } from './scheduler.ts';

/** Dead processes leave connections open, so DuckDB is replaced now and then. */
const RUNS_PER_DUCKDB = 100;

let scheduler: Scheduler | undefined;
let executor: Executor | undefined;
let runs = 0;

const adopted = (result) => (scheduler && result instanceof Promise ? scheduler.adopt(result) : result);

function adoptCalls(target: object): void {
  for (const [name, { value }] of Object.entries(Object.getOwnPropertyDescriptors(target))) {
    if (typeof value !== 'function' || name === 'constructor') continue;
    target[name] = (...args) => adopted(value.apply(target, args));
  }
}

function adoptDuckDb(): void {
  const require = createRequire(import.meta.url);
  const path = createRequire(require.resolve('@duckdb/node-api')).resolve('@duckdb/node-bindings');
  // The native module's own members cannot be replaced, so the driver is given a copy.
  const native = require(path);
  const bindings = Object.fromEntries(Object.getOwnPropertyNames(native).map((name) => [name, native[name]]));
  adoptCalls(bindings);
  require.cache[path]!.exports = bindings;
  const { DuckDBInstance } = require('@duckdb/node-api');
  // With one thread, rows that no ORDER BY sorts come in the same order each time.
  const { create } = DuckDBInstance;
  DuckDBInstance.create = (path, options) =>
    create(path, { ...options, threads: '1', enable_external_file_cache: 'false' });
}

/** Starting a DuckDB takes longer than a whole run, so all simulated processes use one. */
function shareExecutor(): void {
  for (const name of ['open', 'withConnection']) {
    const method = Executor.prototype[name];
    Executor.prototype[name] = (...args) => method.apply(executor, args);
  }
}

/** The commonest calls are made on this thread, which costs far less than a trip to another. */
function adoptFiles(): void {
  const atOnce =
    (call) =>
    async (...args) =>
      call(...args);
  const handleOf = (fd: number) => {
    const handle = {
      appendFile: atOnce((data) => fs.appendFileSync(fd, data)),
      writeFile: atOnce((data) => fs.writeFileSync(fd, data)),
      write: atOnce((buffer, ...rest) => ({ buffer, bytesWritten: fs.writeSync(fd, buffer, ...rest) })),
      read: atOnce((buffer, ...rest) => ({ buffer, bytesRead: fs.readSync(fd, buffer, ...rest) })),
      truncate: atOnce((length) => fs.ftruncateSync(fd, length)),
      stat: atOnce(() => fs.fstatSync(fd)),
      close: atOnce(() => openFiles.delete(fd) && fs.closeSync(fd)),
    };
    openFiles.add(fd);
    adoptCalls(handle);
    return handle;
  };
  Object.assign(fs.promises, {
    mkdir: atOnce(fs.mkdirSync),
    rm: atOnce(fs.rmSync),
    open: atOnce((path, flags = 'r') => handleOf(fs.openSync(path, flags))),
  });
  adoptCalls(fs.promises);
  Object.assign(fs, {
    async *createReadStream(path) {
      yield await adopted(atOnce(fs.readFileSync)(path));
    },
  });
}

function adoptGzip(): void {
  for (const name of ['gzip', 'gunzip']) {
    const value = (data, ...rest) => {
      const done = rest.pop();
      adopted((async () => zlib[`${name}Sync`](data, ...rest))()).then((result) => done(null, result), done);
    };
    Object.defineProperty(zlib, name, { value });
  }
}

const openFiles = new Set<number>();
adoptDuckDb();
adoptFiles();
adoptGzip();
syncBuiltinESMExports();
// This would end a real process.
process.on('unhandledRejection', (error) => {
  if (!scheduler) throw error;
  scheduler.fail(new Violation(`A promise failed, and nothing waited for it:\n${formatStack(error)}`));
});
shareExecutor();

/** Runs `main` under `owner`. Every scratch folder of the run has to be inside `folder`. */
export async function runUnder(owner: Scheduler, random: Random, folder: string, main: () => Promise<void>) {
  if (runs++ % RUNS_PER_DUCKDB === 0) {
    await executor?.close();
    executor = new Executor(folder, [], LIMITS);
    await executor.withConnection(async () => undefined);
    await loadZstd();
  }
  const real = { random: Math.random, setImmediate };
  scheduler = owner;
  Math.random = () => random.next();
  Object.assign(globalThis, { setImmediate: (run: () => void) => owner.after(0, run) });
  try {
    await owner.run(main);
  } catch (error) {
    // Calls that were cut off still hold their places in this executor.
    [executor, runs] = [undefined, 0];
    throw error;
  } finally {
    scheduler = undefined;
    Math.random = real.random;
    globalThis.setImmediate = real.setImmediate;
    for (const fd of openFiles) fs.closeSync(fd);
    openFiles.clear();
  }
}
