import fc from 'fast-check';
import { expect, test } from 'vitest';
import { type CsvRow, csvRows, type Dialect, lenientRows } from '../../layers/engine/files/read/csv-rows.ts';

async function cut(reader: typeof csvRows, chunks: readonly string[], dialect: Dialect) {
  async function* stream() {
    yield* chunks;
  }
  const rows: CsvRow[] = [];
  try {
    for await (const some of reader(stream(), dialect)) rows.push(...some);
    return rows;
  } catch (error) {
    return (error as { code: string }).code;
  }
}

test('the quick reader cuts any text, in any pieces, as the library does', async () => {
  const part = fc.constantFrom(
    'a',
    'é😀',
    ' ',
    ',',
    ',',
    '|',
    '\n',
    '\n',
    '\r',
    '\r\n',
    '"',
    '""',
    ',"b,\r\n""c",',
    ',""',
  );
  const pieces = fc.array(fc.string({ unit: part, maxLength: 6 }), { maxLength: 6 });
  const dialect = fc.record({
    delimiter: fc.constantFrom(',', '|'),
    isPadded: fc.constant(false),
    quotesAll: fc.boolean(),
  });
  await fc.assert(
    fc.asyncProperty(pieces, dialect, async (chunks, layout) => {
      expect(await cut(csvRows, chunks, layout)).toEqual(await cut(lenientRows, [chunks.join('')], layout));
    }),
    { seed: 1, numRuns: 3000 },
  );
});

test('the library takes over in the middle of a large file, and no row is lost', async () => {
  const chunks = ['a,1\n5" disk,2\n', ...Array.from({ length: 8 }, () => `${'x'.repeat(50_000)},3\n`)];
  const rows = (await cut(csvRows, chunks, { delimiter: ',', isPadded: false, quotesAll: false })) as CsvRow[];
  expect(rows.map(({ cells }) => cells[1]).join('')).toBe('1233333333');
});
