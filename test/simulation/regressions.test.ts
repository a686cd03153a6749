import { setImmediate } from 'node:timers/promises';
import { expect, onTestFinished, test } from 'vitest';
import { failure } from '../../layers/engine/errors/error.ts';
import { retryWith } from '../../layers/engine/platform/aws/retry.ts';
import { encodeRecord } from '../../layers/engine/storage/write/record.ts';
import { types } from '../../layers/engine/values/data-type.ts';
import { vectorOf } from '../../layers/engine/values/vector.ts';
import { localPlatform, startProcess } from '../flow/process.ts';
import { attachStorage, manualClock, overriding, startStorage } from '../support/storage.ts';

// What the simulation was built to find, each without it.

const HOUR = 3_600_000;
const outage = () => Promise.reject(failure('StorageUnavailable', 'Out of reach'));

async function start(settings = {}) {
  const store = await startStorage(settings);
  onTestFinished(() => store.close());
  await store.create('t', { options: { append_mode: 'true' } });
  return store;
}

/** Another process on the store, with some members of one port replaced. */
const attach = ({ platform }, port, changes) =>
  attachStorage({ ...platform, [port]: overriding(platform[port], changes) });

const values = async (store) => (await store.rows('t')).map(({ a }) => a).sort();

test('a sweep that cannot read the catalog fails, and leaves no failure unhandled to end the process', async () => {
  const unhandled = [];
  const note = (error) => unhandled.push(error);
  process.on('unhandledRejection', note);
  onTestFinished(() => void process.off('unhandledRejection', note));
  const cutOff = attach(await start(), 'journal', { read: outage, last: outage });
  await expect(cutOff.maintenance.run({ kind: 'sweep' })).rejects.toThrow('Out of reach');
  await setImmediate();
  expect(unhandled).toEqual([]);
});

test('a call to AWS is not tried again by a process that was frozen while it waited', async () => {
  const clock = manualClock();
  let tries = 0;
  const timeOut = async () => {
    tries++;
    throw Object.assign(new Error('No reply'), { name: 'TimeoutError' });
  };
  await expect(retryWith({ ...clock, sleep: () => clock.sleep(HOUR) })('put', timeOut)).rejects.toThrow(
    'Failed to put',
  );
  expect(tries).toBe(1);
});

test('a write is not acknowledged if its append outlasted the memory of its id', async () => {
  const store = await start();
  const append = async (lane, data) => {
    await store.platform.wal.append(lane, data);
    store.clock.advance(HOUR);
    await store.platform.wal.append(lane, data);
  };
  const stalling = attach(store, 'wal', { mayDuplicate: true, append });
  await expect(stalling.put('t', [{ ts: 1n }])).rejects.toThrow('may or may not be stored');
});

test('a second try is stored if the first lost its payload, also within one flush', async () => {
  const store = await start({ adapt: ({ wal }) => ({ wal: overriding(wal, { inlineBytes: 0 }) }) });
  const put = () => store.put('t', [{ ts: 1n, a: 1 }], { idempotencyKey: 'key' });
  await put();
  await store.platform.objects.delete(await store.objectKeys('payloads/'));
  await put();
  expect(await values(store)).toEqual([1]);
});

test("a flush takes every acknowledged write of a long backlog, although its clock is behind the WAL's", async () => {
  const store = await start({ adapt: () => ({ exclusive: false }) });
  for (const a of [1, 2, 3]) await store.put('t', [{ ts: 1n, a }]);
  const { wal } = store.platform;
  const read = async (lane, after) => ({ ...(await wal.read(lane, after, 1)), readAt: store.clock.now() });
  const clock = { ...store.clock, now: () => store.clock.now() - 60_000 };
  await attach({ platform: { ...store.platform, clock } }, 'wal', { read }).flusher.flush(0);
  expect((await store.scan('t', { latest: false })).rows).toHaveLength(3);
});

test("a flush that writers outrun ends once it is past its start, by the WAL's clock", async () => {
  const store = await start({ adapt: () => ({ exclusive: false }) });
  const read = async (lane, after) => {
    store.clock.advance(4000);
    await store.put('t', [{ ts: 1n }]);
    return { ...(await store.platform.wal.read(lane, after, 1)), caughtUp: false, readAt: store.clock.now() };
  };
  await attach(store, 'wal', { read }).flusher.flush(0);
  expect(await store.files('t')).toHaveLength(3);
});

test('of the copies that several flushes set aside of one record, only the listed one is kept', async () => {
  const store = await start();
  await store.platform.wal.append(0, Buffer.from('no record'));
  await expect(attach(store, 'journal', { tryAppend: outage }).flusher.flush(0)).rejects.toThrow('Out of reach');
  await store.flush('t');
  store.clock.advance(7 * HOUR);
  await store.sweep();
  const { setAside } = await store.lanes.get(0).current();
  expect(await store.objectKeys('set-aside/')).toEqual([setAside[0].object]);
});

test('a record without times is set aside, also among sound ones', async () => {
  const store = await start();
  const { id: tableId, schemaVersion, columns } = await store.table('t');
  const batch = { rowCount: 1, columns: new Map([[columns.at(-2).id, vectorOf(types.int32, [2])]]) };
  await store.put('t', [{ ts: 1n, a: 1 }]);
  const parts = [{ mode: 'append', tableId, schemaVersion, batch }] as const;
  await store.platform.wal.append(0, encodeRecord({ id: 'timeless', rememberMs: 0, parts }));
  expect(await values(store)).toEqual([1]);
  expect((await store.lanes.get(0).current()).setAside).toHaveLength(1);
});

test('orphans are collected on a lane that was never flushed, such as one that holds only a sink', async () => {
  const store = await start();
  await store.platform.objects.put('data/0/0-lost.pack', new Uint8Array(1));
  store.clock.advance(7 * HOUR);
  await store.sweep();
  expect(await store.objectKeys('data/')).toEqual([]);
});

test('a manifest forgets the truncation of a dropped table, and the progress that a cut-off DROP FLOW left', async () => {
  const { platform, close } = await localPlatform();
  const { engine, sql, settle, ...own } = await startProcess(platform);
  onTestFinished(() => own.close().then(close));
  for (const name of ['kept', 'gone']) {
    await sql(`CREATE TABLE ${name} (ts TIMESTAMP TIME INDEX); TRUNCATE ${name}`);
    await sql(`CREATE FLOW ${name} SINK TO ${name}_sink AS SELECT ts FROM ${name}; ADMIN FLUSH_FLOW('${name}')`);
  }
  const catalog = await engine.catalog.update((state) => ({ drop: [state.flow('gone').id] }));
  await sql('DROP TABLE gone');
  await settle({ kind: 'sweep' });
  const { truncations, flows } = await engine.lanes.get(0).current();
  expect([...truncations.keys()]).toEqual(catalog.flow('kept').installation.sourceIds);
  expect([...flows.keys()]).toEqual([catalog.flow('kept').id]);
});

test('a write that cannot be made visible is called stored only if every lane has taken its share', async () => {
  const store = await start({ lanes: 2 });
  await store.create('spread', { options: { spread: 'hash' } });
  const append = async (lane, data) => (lane === 0 ? store.platform.wal.append(lane, data) : later.then(outage));
  // Lane 1 fails once lane 0 has had every chance to fail its flush.
  const later = new Promise((resolve) => setTimeout(resolve, 200));
  const lambda = attachStorage({
    ...store.platform,
    exclusive: false,
    wal: overriding(store.platform.wal, { append, read: outage }),
  });
  const rows = [...'abcdefgh'].map((host) => ({ host, ts: 1n, a: 1 }));
  await expect(lambda.put('spread', rows, { visible: true })).rejects.toThrow('Out of reach');
});
