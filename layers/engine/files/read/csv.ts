import { CsvError } from 'csv-parse';
import { needsApostrophe } from '../../values/formula.ts';
import { type CsvLayout, layoutOf } from './csv-layout.ts';
import { csvRows } from './csv-rows.ts';
import { type FileRecord, type ReadOptions, type Records, unreadable } from './records.ts';
import type { TextFile } from './text.ts';

const BATCH_LENGTH = 32 * 1024;

export function csvRecords(text: TextFile, options: ReadOptions): Records {
  const layout = layoutOf(text, options);
  const { delimiter } = layout;
  const names = layout.names.map((name) => unescaped(name, options));
  return { kind: 'csv', names, delimiter, read: () => readRows(text, layout, options) };
}

function unescaped(text: string, { rawText }: ReadOptions): string {
  return text[0] === "'" && !rawText && needsApostrophe(text) ? text.slice(1) : text;
}

async function* after(chunks: AsyncIterable<string>, start: number): AsyncGenerator<string> {
  let left = start;
  for await (const chunk of chunks) {
    if (chunk.length > left) yield chunk.slice(left);
    left = Math.max(0, left - chunk.length);
  }
}

async function* readRows(text: TextFile, layout: CsvLayout, options: ReadOptions): AsyncGenerator<FileRecord[]> {
  const { delimiter, names } = layout;
  const width = names.findLastIndex(Boolean) + 1;
  let batch: FileRecord[] = [];
  let [nextLine, held] = [layout.linesAbove + 1, 0];
  try {
    for await (const rows of csvRows(after(text.read(), layout.start), layout)) {
      for (const { cells, breaks } of rows) {
        const place = nextLine;
        nextLine += 1 + breaks;
        // Files that were joined repeat their header.
        const isHeader =
          cells.length === names.length &&
          cells.every((cell, at) => (cell ?? '').replace('\ufeff', '').trim() === names[at]);
        if (isHeader || cells.every((cell) => !cell || /^[\s\cZ]*$/.test(cell))) continue;
        if (cells.length < width || cells.slice(names.length).some((cell) => cell?.trim())) {
          throw unreadable(
            `Line ${place} has ${cells.length} cells for ${names.length} columns; mend or remove it, put text that holds ${JSON.stringify(delimiter)} in quotes, or name another delimiter with ${options.setting('delimiter', 'CHARACTER')}`,
          );
        }
        batch.push({ place, cells: cells.slice(0, names.length).map((cell) => cell && unescaped(cell, options)) });
        for (const cell of cells) held += 1 + (cell?.length ?? 0);
      }
      if (held < BATCH_LENGTH) continue;
      yield batch;
      [batch, held] = [[], 0];
    }
  } catch (error) {
    if (!(error instanceof CsvError)) throw error;
    throw unreadable(
      `Near line ${nextLine}: a quote is not closed where its cell ends; write a quote inside a cell as ""`,
    );
  }
  yield batch;
}
