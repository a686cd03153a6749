import { expect, onTestFinished, test } from 'vitest';
import { attachStorage, overriding, startStorage } from '../support/storage.ts';

const HOUR = 3_600_000;

async function start(settings = {}, spec = {}) {
  const store = await startStorage(settings);
  onTestFinished(() => store.close());
  await store.create('t', spec);
  return store;
}

async function putFiles(store, count, name = 't') {
  for (let a = 0; a < count; a++) {
    await store.put(name, [{ host: 'h', ts: BigInt(a), a }]);
    await store.flush(name);
  }
}

const setTtl = (store, ttl) => store.alter('t', (table) => ({ ...table, options: { ...table.options, ttl } }));

test('flush asks for compaction, which leaves one file and no garbage', async () => {
  const store = await start();
  await putFiles(store, 8);
  const jobs = store.requested.filter(({ kind }) => kind === 'compact');
  expect(jobs).toHaveLength(1);
  await store.maintenance.run(jobs[0]);
  expect(await store.objectKeys('data/')).toEqual((await store.files('t')).map((file) => file.object));
  expect(await store.files('t')).toMatchObject([{ rows: 8, minSequence: 1, maxSequence: 8, compacted: true }]);
});

test('the sweep tidies a window once it has gone quiet, and then asks for nothing more', async () => {
  const store = await start();
  await putFiles(store, 3);
  await store.sweep();
  expect(await store.files('t')).toHaveLength(3);
  store.clock.advance(HOUR);
  await store.sweep();
  expect(await store.files('t')).toHaveLength(1);
  await store.maintenance.run({ kind: 'sweep' });
  expect(store.requested.filter(({ kind }) => kind === 'compact')).toEqual([]);
});

test('a running query keeps its files from being collected', async () => {
  const store = await start();
  await putFiles(store, 2);
  const table = await store.table('t');
  const snapshot = await store.reader.snapshot(() => [table]);
  await store.compact('t');
  const { sql } = await snapshot.scan({ table, columns: [] });
  expect((await store.executor.withConnection((connection) => connection.runAndReadAll(sql))).currentRowCount).toBe(2);
  snapshot.release();
  await store.sweep();
  expect(await store.objectKeys('data/')).toHaveLength(1);
});

test('where other processes may be reading, garbage waits out its grace', async () => {
  const store = await start({ adapt: () => ({ exclusive: false }) });
  await putFiles(store, 2);
  await store.compact('t');
  store.clock.advance(HOUR / 2 - 1);
  await store.sweep();
  expect(await store.objectKeys('data/')).toHaveLength(3);
  store.clock.advance(1);
  await store.sweep();
  expect(await store.objectKeys('data/')).toHaveLength(1);
});

test("a packed object goes with its last file, and a dropped table's files go with no command", async () => {
  const store = await start();
  await store.create('u');
  await store.put('t', [{ ts: 1n }]);
  await store.put('u', [{ ts: 1n }]);
  await store.flush('t');
  const [{ object }] = await store.files('t');
  await store.compact('t');
  expect(await store.objectKeys('data/')).toContain(object);
  const { id } = await store.table('u');
  await store.catalog.update(() => ({ drop: [id] }));
  await store.sweep();
  expect(await store.objectKeys('data/')).toEqual((await store.files('t')).map((file) => file.object));
});

test('two compactions at once commit one result, and the other is collected as an orphan', async () => {
  const store = await start({ adapt: () => ({ exclusive: false }) }, { options: { append_mode: 'true' } });
  const other = attachStorage(store.platform);
  onTestFinished(() => other.executor.close());
  await putFiles(store, 3);
  await Promise.all([store.compact('t'), other.compact('t')]);
  expect(await store.rows('t')).toHaveLength(3);
  store.clock.advance(7 * HOUR);
  await store.sweep();
  expect(await store.objectKeys('data/')).toEqual((await store.files('t')).map((file) => file.object));
});

test('where one process has the store, a compaction that loses an input deletes its own output', async () => {
  let beforeOutput = async () => {};
  const store = await start({
    adapt: ({ objects }) => ({
      objects: overriding(objects, { putFile: (key, path) => beforeOutput().then(() => objects.putFile(key, path)) }),
    }),
  });
  await putFiles(store, 3);
  beforeOutput = () => store.truncate('t').then(() => store.flush('t'));
  // The first search for orphans is over, and the next is hours away.
  await store.maintenance.run({ kind: 'sweep' });
  await store.compact('t');
  expect(await store.objectKeys('data/')).toEqual([]);
});

test('a flush that stalls until its object is collected cannot commit it, and writes it again', async () => {
  const store = await start({ adapt: () => ({ exclusive: false }) });
  await putFiles(store, 1);
  const { objects } = store.platform;
  let collected = null;
  const put = async (key, data) => {
    await objects.put(key, data);
    if (collected) return;
    collected = key;
    store.clock.advance(7 * HOUR);
    await store.maintenance.run({ kind: 'sweep' });
  };
  const stalled = attachStorage({ ...store.platform, objects: overriding(objects, { put }) });
  await store.put('t', [{ ts: 5n }]);
  await stalled.flusher.flush(0);
  expect(await store.objectKeys('data/')).not.toContain(collected);
  expect((await store.scan('t', { latest: false })).rows).toHaveLength(2);
});

test('a payload is kept until its pointer is flushed, however late, and one without a pointer is collected', async () => {
  const store = await start({ adapt: ({ wal }) => ({ wal: overriding(wal, { inlineBytes: 200 }) }) });
  await putFiles(store, 1);
  await store.put('t', [{ ts: 5n }]);
  await store.platform.objects.put('payloads/0/lost.record', new Uint8Array(1));
  store.clock.advance(25 * HOUR);
  await store.maintenance.run({ kind: 'sweep' });
  expect(await store.objectKeys('payloads/')).toEqual([]);
  expect(await store.rows('t')).toHaveLength(2);
});

test('expired rows vanish from queries at once, and from an idle table with the sweep', async () => {
  const store = await start({}, { options: { ttl: '2d' } });
  const now = store.clock.now();
  await store.put(
    't',
    [0, 30, 47, 49].map((hours) => ({ ts: BigInt(now - hours * HOUR), a: hours })),
  );
  const ages = async () => (await store.rows('t')).map(({ a }) => a).sort();
  const stored = async () => (await store.files('t')).reduce((sum, file) => sum + file.rows, 0);
  expect(await ages()).toEqual([0, 30, 47]);
  store.clock.advance(HOUR + 1);
  expect(await ages()).toEqual([0, 30]);
  await setTtl(store, '2h');
  expect(await ages()).toEqual([0]);
  await store.sweep();
  expect(await stored()).toBe(1);
  store.clock.advance(HOUR);
  await store.sweep();
  expect(await store.objectKeys('data/')).toEqual([]);
});

test('a longer TTL does not revive a row whose delete had expired', async () => {
  const store = await start();
  const day = BigInt(Math.floor(store.clock.now() / (24 * HOUR)) * 24 * HOUR);
  await store.put('t', [{ ts: day }, { ts: day + 86_399_999n }]);
  await store.flush('t');
  await store.remove('t', [{ ts: day }]);
  await store.flush('t');
  await setTtl(store, `${BigInt(store.clock.now()) - day + 86_400_000n - 1n}ms`);
  store.clock.advance(24 * HOUR);
  await store.sweep();
  await setTtl(store, 'forever');
  expect((await store.rows('t')).map(({ ts }) => ts)).toEqual([day + 86_399_999n]);
});

test("rows written under ttl='instant' are never seen", async () => {
  const store = await start({}, { options: { ttl: 'instant' } });
  await store.put('t', [{ ts: 1n }]);
  await setTtl(store, 'forever');
  expect(await store.rows('t')).toEqual([]);
  await store.sweep();
  expect(await store.objectKeys('data/')).toEqual([]);
});
