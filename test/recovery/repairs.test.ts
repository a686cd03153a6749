import { mkdtemp, readdir, readFile, rm, writeFile } from 'node:fs/promises';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { afterAll, beforeAll, describe, expect, onTestFinished, test } from 'vitest';
import { openAwsPlatform } from '../../layers/engine/platform/aws/platform.ts';
import { openLocalPlatform } from '../../layers/engine/platform/local/platform.ts';
import { LISTED_RECORDS, readBundle } from '../../layers/engine/storage/flush/set-aside.ts';
import { checkStore } from '../../layers/engine/storage/repair/check.ts';
import { databaseOn } from '../formats/database.ts';
import { type Emulators, environmentOf, startEmulators } from '../support/emulators.ts';
import { runMillrace } from '../support/server.ts';
import { overriding } from '../support/storage.ts';

let emulators: Emulators;

beforeAll(async () => {
  emulators = await startEmulators();
});

afterAll(() => emulators.close());

const log = { info() {}, error() {} };

const platforms = {
  async local() {
    const dataHome = await mkdtemp(join(tmpdir(), 'millrace-repairs-'));
    onTestFinished(() => rm(dataHome, { recursive: true }));
    return { platform: await openLocalPlatform({ dataHome, log }), env: { MILLRACE_DATA_HOME: dataHome } };
  },
  async aws() {
    const settings = await emulators.freshSettings();
    const env = { ...environmentOf(settings), MILLRACE_BACKEND: 'aws' };
    return { platform: await openAwsPlatform({ ...settings, log }), env };
  },
};

describe.each(Object.entries(platforms))('on the %s platform', (_, open) => {
  async function start() {
    const { platform, env } = await open();
    const faults = { hidesPayloads: false, appendsTwice: false, skewMs: 0 };
    const { objects, wal, clock } = platform;
    const database = databaseOn({
      ...platform,
      clock: { ...clock, now: () => clock.now() + faults.skewMs },
      wal: overriding(wal, {
        inlineBytes: 0,
        async append(lane, data) {
          for (let copy = faults.appendsTwice ? 2 : 1; copy > 0; copy--) await wal.append(lane, data);
        },
      }),
      objects: overriding(objects, {
        get: async (key, range) =>
          faults.hidesPayloads && key.startsWith('payloads/') ? undefined : objects.get(key, range),
      }),
    });
    onTestFinished(database.close);
    const { sql, post, engine } = database;
    await sql(`CREATE TABLE t (ts TIMESTAMP(9) TIME INDEX, v DOUBLE SKIPPING INDEX) WITH (append_mode = 'true')`);
    const listed = async () => (await sql('SELECT object FROM greptime_private.set_aside_records')).flat() as string[];
    return {
      ...database,
      faults,
      listed,
      values: async () => (await sql('SELECT v FROM t ORDER BY v')).flat(),
      /** Sets a sound write aside, by hiding its payload from the flush. */
      async setAside(line: string, headers = {}) {
        await post('/v1/influxdb/write', line, headers);
        faults.hidesPayloads = true;
        await engine.runJob({ kind: 'flush', lane: 0 });
        faults.hidesPayloads = false;
        return (await listed()).at(-1);
      },
      /** Closes the database, as the check needs a folder to itself. */
      async check() {
        await database.close();
        const run = runMillrace(['check'], { env });
        return { code: await run.exited, output: run.output() };
      },
    };
  }

  test('a set-aside record is listed, and replayed once however often that is asked', async () => {
    const { sql, setAside, listed, values, engine, faults, platform, check } = await start();
    await sql(
      "CREATE FLOW total SINK TO total AS SELECT date_bin('1 hour', ts) AS slot, sum(v) AS v FROM t GROUP BY slot",
    );
    const object = await setAside('t v=5 1');
    expect(await sql('SELECT lane, reason FROM greptime_private.set_aside_records')).toEqual([
      [0, expect.stringMatching(/^The payload payloads\/0\/\w+.record is missing/)],
    ]);
    expect(await values()).toEqual([]);

    const replay = () => sql(`ADMIN replay_record('${object}')`);
    await Promise.allSettled([replay(), replay(), replay()]);
    await expect(replay()).rejects.toThrow('No record is set aside as');
    expect([await values(), await listed()]).toEqual([[5], []]);
    expect(await sql("ADMIN FLUSH_FLOW('total'); SELECT v FROM total")).toEqual([[5]]);

    faults.skewMs = 3_000_000;
    await engine.runJob({ kind: 'sweep' });
    expect(await platform.objects.get(object)).toBeUndefined();
    expect(await check()).toMatchObject({ code: 0, output: expect.stringContaining('The store is sound.') });
  });

  test('a replay stores no second copy of a write that landed twice, or that its client sent again', async () => {
    const { sql, post, setAside, listed, values, faults } = await start();
    faults.appendsTwice = true;
    const twice = await setAside('t v=1 1');
    faults.appendsTwice = false;
    await sql(`ADMIN replay_record('${twice}')`);
    expect(await listed()).toEqual([]);

    const keyed = await setAside('t v=2 2', { 'idempotency-key': 'k' });
    await post('/v1/influxdb/write', 't v=2 2', { 'idempotency-key': 'k' });
    await sql(`ADMIN flush_table('t'); ADMIN replay_record('${keyed}')`);
    expect([await values(), await listed()]).toEqual([[1, 2], []]);
  });

  test('a record that still cannot be read stays listed, and makes the check exit with 4, until it is discarded', async () => {
    const { sql, platform, listed, check } = await start();
    for (const text of ['one', 'two']) await platform.wal.append(0, Buffer.from(text));
    await sql("ADMIN flush_table('t')");
    const [first, second] = await listed();
    await expect(sql(`ADMIN replay_record('${first}')`)).rejects.toThrow(
      'cannot be replayed: The record does not match',
    );
    await sql(`ADMIN discard_record('${first}')`);
    expect(await listed()).toEqual([second]);
    expect(await check()).toMatchObject({ code: 4, output: expect.stringContaining(second) });
  });

  test('damaged files are named, an index is built again, and rows are given up only when asked', async () => {
    const { sql, engine, platform, values, check } = await start();
    const DAY = 86_400_000_000_000n;
    const rows = (day: bigint) => Array.from({ length: 3 }, (_, n) => `(${day * DAY + BigInt(n)}, ${day})`).join();
    for (const day of [0n, 5000n, 9000n]) await sql(`INSERT INTO t VALUES ${rows(day)}; ADMIN compact_table('t')`);
    const files = async () => [...(await engine.lanes.get(0).current()).files.values()].flat();
    const [indexed, lost, spoiled] = (await files()).sort((a, b) => Number(a.time.min - b.time.min));
    const spoil = async (key: string) => {
      const bytes = Buffer.from(await platform.objects.get(key));
      bytes[20] ^= 4;
      await platform.objects.put(key, bytes);
    };
    await sql("ADMIN check_table('t')");
    await spoil(indexed.index.object);
    await platform.objects.delete([lost.object]);
    for (const words of [`${indexed.index.object} is damaged`, `${lost.object} is missing`]) {
      await expect(sql("ADMIN check_table('t')")).rejects.toThrow(words);
    }

    await expect(sql("ADMIN repair_table('t')")).rejects.toThrow(new RegExp(`${lost.object}.*3 rows.*'discard'`));
    await sql("ADMIN repair_table('t', 'discard'); ADMIN build_index('t'); ADMIN check_table('t')");
    expect(await values()).toEqual([0, 0, 0, 9000, 9000, 9000]);
    expect((await files()).map((file) => file.index?.filters.length)).toEqual([1, 1]);

    await spoil(spoiled.object);
    const output = expect.stringMatching(`${spoiled.object} is damaged.*3 rows of table "public.t"`);
    expect(await check()).toMatchObject({ code: 3, output });
  });
});

test('a flood of bad records leaves the list short, and each record within reach', { timeout: 300_000 }, async () => {
  const { platform, env } = await platforms.local();
  let skewMs = 0;
  let beforeBundle = async () => {};
  const database = databaseOn({
    ...platform,
    clock: { ...platform.clock, now: () => platform.clock.now() + skewMs },
    objects: overriding(platform.objects, {
      async put(key, data) {
        if (key.endsWith('.bundle')) await beforeBundle();
        await platform.objects.put(key, data);
      },
    }),
  });
  onTestFinished(database.close);
  const { sql, engine, request } = database;
  const sent: string[] = [];
  const flood = async (count: number) => {
    const records = Array.from({ length: count }, (_, n) => `bad ${sent.length + n}`);
    sent.push(...records);
    await Promise.all(records.map((text) => platform.wal.append(0, Buffer.from(text))));
    await engine.runJob({ kind: 'flush', lane: 0 });
  };
  const listed = async () => (await sql('SELECT object FROM greptime_private.set_aside_records')).flat() as string[];
  const bundle = async () => (await listed()).find((object) => object.endsWith('.bundle'));
  const textOf = async (object: string) => Buffer.from(await platform.objects.get(object)).toString();
  const sweep = () => {
    skewMs += 7 * 3_600_000;
    return engine.runJob({ kind: 'sweep' });
  };

  await flood(LISTED_RECORDS + 10);
  const discarded = (await listed()).at(-1);
  const gone = await textOf(discarded);
  beforeBundle = async () => {
    beforeBundle = async () => {};
    await engine.repairs.discard(discarded);
  };
  await flood(2 * LISTED_RECORDS);
  expect(await listed()).toHaveLength(LISTED_RECORDS + 11);
  expect(await request('/status')).toContain(`"set_aside_records":${sent.length - 1}`);

  await sweep();
  for (let opened = 0; opened < 2; opened++) await sql(`ADMIN replay_record('${await bundle()}')`);
  await sweep();
  const texts = await Promise.all((await listed()).map(textOf));
  expect(texts.sort()).toEqual(sent.filter((text) => text !== gone).sort());

  await flood(1);
  const kept = await listed();
  const last = await bundle();
  const [inner] = await readBundle(platform.objects, last);
  await platform.objects.delete([inner.object]);
  expect([...(await checkStore(platform)).damage]).toEqual([expect.stringContaining(`${inner.object} is missing`)]);
  await sql(`ADMIN discard_record('${last}')`);
  await sweep();
  const stored = await readdir(join(env.MILLRACE_DATA_HOME, 'objects/set-aside'), { recursive: true });
  expect(stored.filter((name) => name.includes('.'))).toHaveLength(kept.length - 1);
});

test('the check exits with 1 for a folder that is no store or is in use, and with 3 for a damaged log', async () => {
  const { platform, env } = await platforms.local();
  const check = async (dataHome = env.MILLRACE_DATA_HOME) => {
    const run = runMillrace(['check', '--data-home', dataHome]);
    return `${await run.exited} ${run.output()}`;
  };
  for (const lane of [0, 1]) await platform.wal.append(lane, Buffer.from('record'));
  expect(await check(join(env.MILLRACE_DATA_HOME, 'nowhere'))).toMatch(/^1 .*There is no store in/);
  expect(await check()).toMatch(/^1 .*in use by another Millrace process/);
  await platform.close();
  for (const lane of [0, 1]) {
    const path = join(env.MILLRACE_DATA_HOME, `wal/lane-${lane}/0000000000000000.log`);
    await writeFile(path, (await readFile(path)).fill(0, 20, 30));
  }
  expect(await check()).toMatch(/^3 The file wal\/lane-0\S+ is damaged.*\nThe file wal\/lane-1\S+ is damaged/);
});
