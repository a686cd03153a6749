import { readdir, readFile, stat, writeFile } from 'node:fs/promises';
import { join } from 'node:path';
import fc from 'fast-check';
import { afterAll, expect, onTestFinished, test } from 'vitest';
import { setColumnIndex } from '../../layers/engine/catalog/alter-columns.ts';
import { keysOfTerm, keysOfText } from '../../layers/engine/storage/indexes/terms.ts';
import { contestedRanges } from '../../layers/engine/storage/scan/overlap.ts';
import { types } from '../../layers/engine/values/data-type.ts';
import { overriding, startStorage } from '../support/storage.ts';

const store = await startStorage();
afterAll(() => store.close());

const compare = (column, operator, value) => (id) => ({ kind: 'compare', column: id(column), operator, value });

async function putFiles(target, name, batches) {
  for (const rows of batches) {
    await target.put(name, rows);
    await target.flush(name);
  }
}

test('a scan skips files by time, by tag and by field, and merges only those that overlap', async () => {
  await store.create('pruned');
  const file = (host, from, a) => [0n, 9n].map((offset) => ({ host, ts: from + offset, a }));
  await putFiles(store, 'pruned', [file('a', 0n, 1), file('b', 10n, 2), file('c', 20n, 3), file('c', 29n, 4)]);
  const statistics = async (predicate) => (await store.scan('pruned', { predicate })).statistics;
  expect(await statistics()).toMatchObject({ filesRead: 4, filesSkipped: 0, filesMerged: 2 });
  expect(await statistics(compare('ts', '<', 10n))).toMatchObject({ filesRead: 1, filesSkipped: 3, filesMerged: 0 });
  expect(await statistics(compare('host', '=', 'b'))).toMatchObject({ filesRead: 1 });
  expect(await statistics(compare('a', '>', 3))).toMatchObject({ filesRead: 1 });
  // The newer file fails the filter, but overwrites a row that passes it.
  expect(await statistics(compare('a', '=', 3))).toMatchObject({ filesRead: 2 });
  expect(await statistics(compare('ts', '>', 99n))).toMatchObject({ filesRead: 0, bytesRead: 0 });
});

test('an append-only table is never merged', async () => {
  await store.create('log', { options: { append_mode: 'true' } });
  await putFiles(store, 'log', [[{ ts: 1n }, { ts: 1n }], [{ ts: 1n }]]);
  const { rows, statistics } = await store.scan('log');
  expect([rows.length, statistics.filesMerged]).toEqual([3, 0]);
  await expect(store.remove('log', [{ ts: 1n }])).rejects.toThrow('append_mode');
});

test('partitions are stored apart, and keys still merge after the rules change', async () => {
  const rules = (value) => ({
    columns: [1],
    partitions: ['<', '>='].map((operator) => ({ text: '', rule: { kind: 'compare', column: 1, operator, value } })),
  });
  await store.create('parts');
  await store.alter('parts', (table) => ({ ...table, partitioning: rules('m') }));
  await store.put(
    'parts',
    ['a', 'k', 'z'].map((host) => ({ host, ts: 1n, a: 1 })),
  );
  const { statistics } = await store.scan('parts', { predicate: compare('host', '=', 'z') });
  expect(statistics).toMatchObject({ filesRead: 1, filesSkipped: 1 });

  await store.alter('parts', (table) => ({ ...table, partitioning: rules('c') }));
  await store.remove('parts', [{ host: 'k', ts: 1n }]);
  const hosts = async () => (await store.rows('parts')).map(({ host }) => host).sort();
  expect(await hosts()).toEqual(['a', 'z']);
  await store.compact('parts');
  expect(await hosts()).toEqual(['a', 'z']);
});

test('an index that is added later is built with no command, and then skips files', async () => {
  const columns = [
    { name: 'ts', type: types.timestamp('second') },
    { name: 'id', type: types.string },
    { name: 'text', type: types.string },
  ];
  await store.create('late', { columns, primaryKey: [], options: { append_mode: 'true' } });
  await store.put(
    'late',
    [0, 1, 2, 3].map((day) => ({ ts: BigInt(day * 86_400), id: `\ufeff${day}`, text: `Word${day} 日本語` })),
  );
  const term = (text) => (id) => ({ kind: 'term', column: id('text'), text });
  const read = async (predicate) => (await store.scan('late', { predicate })).statistics.filesRead;
  expect([await read(compare('id', '=', '\ufeff2')), await read(term('word2'))]).toEqual([4, 4]);

  await store.alter('late', (table) =>
    setColumnIndex(setColumnIndex(table, 'id', 'skipping', {}), 'text', 'fulltext', {}),
  );
  await store.sweep();
  expect([await read(compare('id', '=', '\ufeff2')), await read(term('WORD2'))]).toEqual([1, 1]);
  expect([await read(term('本語')), await read(term('中文')), await read(term('!'))]).toEqual([4, 0, 4]);
});

test('a text has every key of each term that it holds, in any case', () => {
  const text = fc.string({ unit: fc.constantFrom(...'aK1 -_é\u212a\u0130iПрЁ日本語😀'), maxLength: 6 });
  fc.assert(
    fc.property(text, text, text, fc.boolean(), (before, term, after, lower) => {
      const keys = new Set(keysOfText(`${before} ${term}.${after}`));
      expect(keysOfTerm(lower ? term.toLowerCase() : term).filter((key) => !keys.has(key))).toEqual([]);
    }),
    { seed: 1, numRuns: 2000 },
  );
});

test('the contested ranges are few, in order, and cover every time that two files share', () => {
  const range = fc
    .tuple(fc.bigInt(-500n, 500n), fc.bigInt(0n, 12n))
    .map(([min, length]) => ({ min, max: min + length }));
  fc.assert(
    fc.property(fc.array(range, { maxLength: 120, size: 'max' }), (ranges) => {
      const contested = contestedRanges([ranges.map((time) => ({ time }))]);
      const holding = (list, time) => list.filter(({ min, max }) => min <= time && time <= max).length;
      expect(contested.length).toBeLessThanOrEqual(16);
      const ends = ranges.flatMap(({ min, max }) => [min, max]);
      expect(ends.filter((time) => holding(ranges, time) > 1 && holding(contested, time) !== 1)).toEqual([]);
    }),
    { seed: 1 },
  );
});

/** With no folder to read in place, as on S3. */
const remote = ({ objects }) => ({ objects: overriding(objects, { folder: undefined }) });

test('the disk cache stays within its size, and refuses by name a scan that is larger', async () => {
  const small = await startStorage({ adapt: remote, cacheBytes: 2_000 });
  onTestFinished(() => small.close());
  await small.create('t');
  await putFiles(
    small,
    't',
    Array.from({ length: 10 }, (_, index) => [{ host: 'a', ts: BigInt(index), a: index }]),
  );
  const folder = join(small.platform.scratch, 'cache');
  for (let index = 0; index < 10; index++) {
    const { rows } = await small.scan('t', { predicate: compare('ts', '=', BigInt(index)) });
    expect(rows.map(({ a }) => a)).toEqual([index]);
    const sizes = await Promise.all((await readdir(folder)).map(async (name) => (await stat(join(folder, name))).size));
    expect(sizes.reduce((sum, size) => sum + size)).toBeLessThanOrEqual(2_000);
  }
  await expect(small.rows('t')).rejects.toMatchObject({
    status: 'RuntimeResourcesExhausted',
    message: expect.stringContaining('disk cache'),
  });
  expect((await small.scan('t', { predicate: compare('ts', '=', 0n) })).rows).toHaveLength(1);
});

test('a damaged object is named, not read', async () => {
  await store.create('damaged');
  await putFiles(store, 'damaged', [[{ ts: 1n }, { ts: 86_400_000n }]]);
  const [{ object }] = await store.files('damaged');
  const path = join(store.platform.objects.folder, object);
  const bytes = await readFile(path);
  bytes[30] ^= 1;
  await writeFile(path, bytes);
  await expect(store.rows('damaged')).rejects.toThrow(`The object ${object} is damaged`);
});
