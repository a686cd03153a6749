import { rm } from 'node:fs/promises';
import { crc32, gunzipSync, gzipSync } from 'node:zlib';
import { afterAll, beforeAll, describe, expect, test, vi } from 'vitest';
import { getDocument } from '../../layers/engine/athena/objects.ts';
import { Catalog } from '../../layers/engine/catalog/catalog.ts';
import { statusOf } from '../../layers/engine/errors/error.ts';
import { scanFile } from '../../layers/engine/platform/local/frames.ts';
import { openLocalPlatform } from '../../layers/engine/platform/local/platform.ts';
import type { Platform } from '../../layers/engine/platform/ports.ts';
import * as hll from '../../layers/engine/sql/sketches/hyperloglog.ts';
import * as udd from '../../layers/engine/sql/sketches/uddsketch.ts';
import { readBundle } from '../../layers/engine/storage/flush/set-aside.ts';
import { Lane } from '../../layers/engine/storage/manifest/lane.ts';
import { openWriteSide } from '../../layers/engine/write-side.ts';
import { seededRandom } from '../support/random.ts';
import { overriding } from '../support/storage.ts';
import { releasedStore, releases, type StoreFiles, writeStore } from './archive.ts';

// Checksums stop nearly all damage, so here they are made to match, and the decoders behind them get the bytes.

/** FUZZ_RUNS=20000 tries that many inputs on each decoder. */
const SEEDS = Array.from({ length: Number(process.env.FUZZ_RUNS ?? 200) }, (_, seed) => seed);
const EDGES = [0, 1, 7, 255, 65_536, 2 ** 28, 2 ** 31 - 1, 2 ** 31, 2 ** 32 - 8, 2 ** 32 - 1];
const ODD_VALUES = [null, undefined, true, -1, 0.5, 2 ** 28, 2 ** 31, 1e300, '', '../x', [], [[]], [null], {}];

vi.setConfig({ testTimeout: SEEDS.length * 600 });

function fuzzer(seed: number) {
  const random = seededRandom(seed);
  const below = (limit: number) => Math.floor(random() * limit);
  const pick = <T>(items: readonly T[]) => items[below(items.length)];

  /** Changes a few bytes, words or runs at or after `from`. */
  function bytes(original: Uint8Array, from = 0): Buffer {
    let data = Buffer.from(original);
    for (let edits = 1 + below(3); edits > 0 && data.length > from + 4; edits--) {
      const at = from + below(data.length - from - 4);
      const kind = below(10);
      if (kind < 4) data[at] ^= 1 << below(8);
      else if (kind < 8) data.writeUInt32LE(pick(EDGES), Math.max(from, at & ~3));
      else if (kind < 9) data.copy(data, at, below(data.length), data.length);
      else data = data.subarray(0, at);
    }
    return data;
  }

  /** Puts a value of another kind in one place of the document. */
  function json(text: Uint8Array): Buffer {
    const root = { document: JSON.parse(Buffer.from(text).toString()) };
    let [parent, key] = [root, 'document'];
    while (typeof parent[key] === 'object' && Object.keys(parent[key] ?? {}).length > 0 && below(8) > 0) {
      parent = parent[key];
      key = pick(Object.keys(parent));
    }
    parent[key] = pick(ODD_VALUES);
    return Buffer.from(JSON.stringify(root.document) ?? '');
  }

  return { below, pick, bytes, json };
}

describe.each(releases())('the store %s', (release) => {
  let files: StoreFiles;
  let dataHome: string;
  let platform: Platform;

  beforeAll(async () => {
    ({ files } = await releasedStore(release));
    dataHome = await writeStore(files);
    platform = await openLocalPlatform({ dataHome, log: { info() {}, error() {} } });
  });

  afterAll(async () => {
    await platform.close();
    await rm(dataHome, { recursive: true });
  });

  test('any bytes in a segment give its records, or an error that names the file', () => {
    const original = files['journal/manifest-0/0000000000000000.log'];
    const recordsIn = (data: Uint8Array) => {
      const found: number[] = [];
      scanFile('some.log', Buffer.from(data), (record) => found.push(crc32(record.data)));
      return found;
    };
    const written = new Set(recordsIn(original));
    for (const seed of SEEDS) {
      let found: number[] = [];
      try {
        found = recordsIn(fuzzer(seed).bytes(original));
      } catch (error) {
        expect(error.message, `seed ${seed}`).toMatch(/^The file some.log is damaged/);
      }
      expect(found.filter((record) => !written.has(record))).toEqual([]);
    }
  });

  test.each(['catalog', 'manifest-0', 'manifest-1'])(
    'any entry or snapshot of the journal %s gives a state, or an error that names it',
    async (name) => {
      const entries = await platform.journal.read(name, 0);
      const keys = Object.keys(files).filter((file) => file.startsWith(`objects/journal/${name}/`));
      for (const seed of SEEDS) {
        const { below, pick, bytes, json } = fuzzer(seed);
        const target = keys.length > 0 && below(2) ? pick(keys) : pick(entries.slice(-12));
        const change = (text: Uint8Array) => (below(4) ? json(text) : bytes(text));
        const kept = entries.map((entry) => (entry === target ? { ...entry, data: change(entry.data) } : entry));
        const object = typeof target === 'string' && gzipSync(change(gunzipSync(files[target])));
        const changed = {
          ...platform,
          journal: {
            read: async (_, after) => kept.filter(({ version }) => version > after),
            last: async () => kept.at(-1),
          },
          objects: { get: async (key) => (`objects/${key}` === target ? object : files[`objects/${key}`]) },
        };
        await (name === 'catalog' ? new Catalog(changed) : new Lane(changed, Number(name.at(-1))))
          .current()
          .catch((error) => {
            expect(statusOf(error), `seed ${seed}: ${error.stack}`).toBe('StorageUnavailable');
            expect(error.message, `seed ${seed}`).toMatch(new RegExp(`${name}|upgrade Millrace`));
          });
      }
    },
  );

  test('any WAL record is flushed, set aside or left for a later release', async () => {
    const pages = await Promise.all([0, 1].map((lane) => platform.wal.read(lane, undefined, 2 ** 30)));
    const released = pages.flatMap(({ records }) => records.slice(-14).map(({ data }) => data));
    const records = released.filter((data) => data.length > 16);
    const outcomes = new Set<string>();
    const catalog = await new Catalog(platform).current();
    for (const seed of SEEDS) {
      const { below, pick, bytes, json } = fuzzer(seed);
      let data = Buffer.from(pick(records));
      const bodyStart = 12 + data.readUInt32LE(8);
      if (below(3) > 0) data = bytes(data, below(4) ? bodyStart : 4);
      else {
        const header = json(data.subarray(12, bodyStart));
        const padding = Buffer.alloc(-(12 + header.length) & 7, ' ');
        data = Buffer.concat([data.subarray(0, 12), header, padding, data.subarray(bodyStart)]);
        data.writeUInt32LE(header.length + padding.length, 8);
      }
      data.writeUInt32LE(crc32(data.subarray(4)), 0);
      outcomes.add(
        await flushAlone(platform, catalog, data).catch((error) => expect.fail(`seed ${seed}: ${error.message}`)),
      );
    }
    expect([...outcomes]).toEqual(expect.arrayContaining(['flushed', 'set aside']));
  });
});

test("any bytes in an Athena query's document give it, or an error that names the query", async () => {
  const original = Buffer.from(JSON.stringify({ format: 1, value: [{ name: 'a', type: { kind: 'int64' } }] }));
  for (const seed of SEEDS) {
    const { bytes, json } = fuzzer(seed);
    const objects = { get: async () => (seed % 2 ? json(original) : bytes(original)) };
    const outcome = await getDocument(objects, 'some-id', 'columns').then(Boolean, (error) => error.message);
    expect(String(outcome), `seed ${seed}`).toMatch(/^true$|some-id.* (is damaged|has format)/);
  }
});

test('any bundle of set-aside records gives records, or an error that names it', async () => {
  const value = ['record', 'bundle'].map((kind) => ({
    object: `set-aside/overflow/0/a.${kind}`,
    reason: 'Bad',
    at: 1,
  }));
  const original = Buffer.from(JSON.stringify({ format: 1, value }));
  const read = (text: Buffer) => readBundle({ get: async () => gzipSync(text) }, 'some.bundle');
  expect(await read(original)).toEqual(value);
  await expect(read(Buffer.from('{"format":2}'))).rejects.toThrow('some.bundle has format 2');
  for (const seed of SEEDS) {
    const { bytes, json } = fuzzer(seed);
    const outcome = await read(seed % 2 ? json(original) : bytes(original)).then(
      (records) => records.every(({ object, at }) => object.startsWith('set-aside/') && Number.isInteger(at)),
      (error) => error.message,
    );
    expect(String(outcome), `seed ${seed}`).toMatch(/^true$|some.bundle (is damaged|has format)/);
  }
});

test("any bytes in a sketch's state give an estimate, or an error for the user", () => {
  const counts = new Map([1, 5, 90].map((key) => [udd.KEY_OFFSET + key, key]));
  const sketches = [
    [hll.stateOf([33, 70, 900, 40_001]), hll.distinctCount],
    [udd.stateOf({ maxBuckets: 128, errorRate: 0.01, level: 0, counts }), (state) => udd.quantileOf(state, 0.5)],
  ] as const;
  for (const [state, estimate] of sketches) {
    expect(estimate(state)).toBeGreaterThan(0);
    for (const seed of SEEDS) {
      try {
        estimate(fuzzer(seed).bytes(state));
      } catch (error) {
        expect(statusOf(error), `seed ${seed}: ${error.message}`).not.toBe('Internal');
      }
    }
  }
});

/** Flushes a lane that holds only this record, in memory, and reads its manifest again from cold. */
async function flushAlone(platform: Platform, catalog: object, data: Uint8Array): Promise<string> {
  const entries = [];
  const journal = {
    maxEntryBytes: 2 ** 30,
    read: async (_, after) => entries.slice(after),
    last: async () => entries.at(-1),
    tryAppend: async (_, version, entry) => entries.push({ version, data: entry }),
  };
  const records = [{ position: '1', data, arrivedAt: 0 }];
  const wal = { read: async () => ({ records, position: '1', caughtUp: true }), release: async () => undefined };
  const alone = { ...platform, journal, wal, objects: overriding(platform.objects, { put: async () => undefined }) };
  const writeSide = openWriteSide(alone);
  writeSide.catalog.current = async () => catalog;
  try {
    await writeSide.flusher.flush(0);
  } catch (error) {
    if (statusOf(error) !== 'Unsupported') throw error;
    return 'left';
  }
  const manifest = await new Lane(alone, 0).current();
  expect(Number.isSafeInteger(manifest.nextSequence)).toBe(true);
  return manifest.setAside.length > 0 ? 'set aside' : 'flushed';
}
