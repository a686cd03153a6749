import { mkdtemp, rm } from 'node:fs/promises';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { createTable } from '../../layers/engine/catalog/create-table.ts';
import { findColumn } from '../../layers/engine/catalog/table.ts';
import { openLocalPlatform } from '../../layers/engine/platform/local/platform.ts';
import { openReadSide } from '../../layers/engine/read-side.ts';
import { types } from '../../layers/engine/values/data-type.ts';
import { vectorOf } from '../../layers/engine/values/vector.ts';
import { openWriteSide } from '../../layers/engine/write-side.ts';

/** A clock that moves only when a test, or a sleep, moves it. */
export function manualClock() {
  let now = Date.now();
  const advance = (milliseconds) => {
    now += milliseconds;
  };
  return { now: () => now, advance, sleep: async (milliseconds) => advance(milliseconds) };
}

/** A real adapter with some members replaced, to inject a race or a limit at an exact point. */
export function overriding(adapter, changes) {
  const member = (name) => (typeof adapter[name] === 'function' ? adapter[name].bind(adapter) : adapter[name]);
  return new Proxy({}, { get: (_, name) => (name in changes ? changes[name] : member(name)) });
}

/** Storage without SQL on a temporary folder. No job runs unless the test runs it. */
export async function startStorage({ prefix = 'millrace-test-', adapt = (_platform) => ({}), ...settings } = {}) {
  const dataHome = await mkdtemp(join(tmpdir(), prefix));
  const clock = manualClock();
  const errors = [];
  const log = { info() {}, error: (error) => errors.push(error) };
  const local = await openLocalPlatform({ dataHome, clock, log, ...settings });
  const storage = attachStorage({ ...local, ...adapt(local) });
  return {
    ...storage,
    clock,
    errors,
    async close() {
      await storage.executor.close();
      await local.close();
      await rm(dataHome, { recursive: true, force: true });
    },
  };
}

/** One more process's view of a platform. */
export function attachStorage(platform) {
  const requested = [];
  const writeSide = openWriteSide(platform, { request: async (job) => void requested.push(job) });
  const storage = { ...writeSide, ...openReadSide(writeSide) };
  const { catalog, writer, reader, executor, lanes } = storage;
  const lookUp = (state, name) => state.findRelation(state.database('public'), name);
  const table = async (name) => lookUp(await catalog.current(), name);

  /** `rows` are objects; a column that none of them names is left out. */
  async function write(kind, name, rows, options = undefined) {
    const state = await catalog.current();
    const target = lookUp(state, name);
    const columns = target.columns
      .filter((column) => rows.some((row) => column.name in row))
      .map((column) => [
        column.id,
        vectorOf(
          column.type,
          rows.map((row) => row[column.name] ?? null),
        ),
      ]);
    const batch = { rowCount: rows.length, columns: new Map(columns) };
    await writer.write(state, [{ kind, table: target, batch }], options);
  }

  /** `predicate` gets a function from a column's name to its id; `select` wraps the scan's SQL. */
  async function scan(name, { predicate = (_id) => undefined, select = (sql) => sql, latest = true } = {}) {
    const snapshot = await reader.snapshot((state) => [lookUp(state, name)], { latest });
    try {
      const target = lookUp(snapshot.catalog, name);
      const { columns } = target;
      const request = { table: target, columns, predicate: predicate((column) => findColumn(target, column).id) };
      const { sql, statistics } = await snapshot.scan(request);
      const result = await executor.withConnection((connection) => connection.runAndReadAll(select(sql)));
      const rows = result.getRows().map((row) => Object.fromEntries(row.map((value, i) => [columns[i].name, value])));
      return { rows, statistics };
    } finally {
      snapshot.release();
    }
  }

  return {
    ...storage,
    requested,
    table,
    scan,
    /** A table of `host`, `ts` in milliseconds, and the fields `a` and `b`, unless `spec` says otherwise. */
    create: (name, spec = {}) =>
      catalog.update((state, allocator) =>
        createTable(state, allocator, {
          database: state.database('public'),
          name,
          columns: [
            { name: 'host', type: types.string },
            { name: 'ts', type: types.timestamp('millisecond') },
            { name: 'a', type: types.int32 },
            { name: 'b', type: types.int32 },
          ],
          primaryKey: ['host'],
          timeIndex: 'ts',
          ...spec,
        }),
      ),
    alter: (name, change) => catalog.update((state) => ({ put: [change(lookUp(state, name), state)] })),
    put: (name, rows, options = undefined) => write('put', name, rows, options),
    remove: (name, rows) => write('delete', name, rows),
    truncate: (name) => write('truncate', name, []),
    rows: async (name) => (await scan(name)).rows,
    flush: async (name) => storage.maintenance.flushTable(await table(name)),
    compact: async (name) => storage.maintenance.compactTable(await table(name)),
    async files(name) {
      const { id, lanes: numbers } = await table(name);
      const manifests = await Promise.all(numbers.map((lane) => lanes.get(lane).current()));
      return manifests.flatMap((manifest) => manifest.files.get(id) ?? []);
    },
    async objectKeys(prefix) {
      const keys = [];
      for await (const { key } of platform.objects.list(prefix)) keys.push(key);
      return keys.sort();
    },
    /** Runs the sweep, and then the jobs that it asks for. */
    async sweep() {
      requested.length = 0;
      await storage.maintenance.run({ kind: 'sweep' });
      for (const job of requested.splice(0)) await storage.maintenance.run(job);
    },
  };
}
