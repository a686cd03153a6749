import { MAX_COLUMNS } from '../../catalog/columns.ts';
import { excerpt } from '../../errors/excerpt.ts';
import { isArray, isObject } from '../../values/json.ts';
import { JsonFault, JsonReader, parseJson } from '../../values/json-reader.ts';
import { readRow } from './json-row.ts';
import { JsonStream } from './json-stream.ts';
import { type Cell, type FileRecord, type ReadOptions, type Records, unreadable } from './records.ts';
import type { TextFile } from './text.ts';

const BATCH_LENGTH = 32 * 1024;

/** Objects one after another, in arrays, or in the one array of objects that an outer object holds. */
export function jsonRecords(text: TextFile, options: ReadOptions): Records {
  const wrapper = options.format === 'ndjson' ? undefined : wrapperOf(text);
  if (wrapper) options.note(`The rows are those under ${excerpt(wrapper.key)}, and any other members are left out.`);
  const names: string[] = [];
  const places = new Map<string, number>();

  function recordOf(members: readonly [string, Cell][], place: number): FileRecord {
    const cells: Cell[] = [];
    for (const [name, cell] of members) {
      if (!places.has(name)) places.set(name, names.push(name) - 1);
      cells[places.get(name)!] = cell;
    }
    if (names.length > MAX_COLUMNS) throw unreadable(`Line ${place}: the rows have more than ${MAX_COLUMNS} names`);
    return { place, cells };
  }

  async function* read() {
    const stream = new JsonStream(text.read());
    let batch: FileRecord[] = [];
    let held = 0;
    try {
      if (wrapper) await stream.skipTo(wrapper.start);
      while (await stream.hasMore()) {
        // Files that were joined repeat their byte-order mark.
        if (await stream.step((reader) => reader.take('\ufeff'))) continue;
        const inArray = await stream.step((reader) => reader.take('['));
        let more = !(inArray && (await stream.hasMore()) && (await stream.step((reader) => reader.take(']'))));
        while (more) {
          await stream.hasMore();
          const { line, position } = stream;
          batch.push(recordOf(await stream.step(readRow), line));
          more = inArray && (await stream.step((reader) => reader.continues(']')));
          held += stream.position - position;
          if (held < BATCH_LENGTH) continue;
          yield batch;
          [batch, held] = [[], 0];
        }
        if (wrapper) checkRest(await stream.rest(), wrapper.key);
      }
    } finally {
      await stream.close();
    }
    yield batch;
  }
  return { kind: 'json', names, read };
}

/** Where the rows begin, in a file such as `{"data": [{…}, …]}`. */
function wrapperOf({ head }: TextFile): { key: string; start: number } | undefined {
  const [whole, reader] = [new JsonReader(head), new JsonReader(head)];
  if (attempt(() => whole.value() !== undefined && whole.hasMore()) || !reader.take('{')) return undefined;
  return attempt(() => {
    do {
      const key = String(reader.value());
      reader.take(':');
      if (/^\s*\[\s*\{/.test(head.slice(reader.offset, reader.offset + 200))) return { key, start: reader.offset };
      reader.value();
    } while (reader.continues('}'));
    return undefined;
  });
}

function attempt<T>(read: () => T): T | undefined {
  try {
    return read();
  } catch (error) {
    if (error instanceof JsonFault) return undefined;
    throw error;
  }
}

function checkRest(rest: string, key: string): void {
  const members = parseJson(`{"":0${rest}`);
  if (members instanceof JsonFault || !isObject(members))
    throw unreadable(`The JSON is not valid after ${excerpt(key)}`);
  for (const [name, value] of members) {
    if (isArray(value) && value.some(isObject)) {
      throw unreadable(`Both ${excerpt(key)} and ${excerpt(name)} hold rows; save each in a file of its own`);
    }
  }
}
