import { createHash } from 'node:crypto';
import { createReadStream, createWriteStream, statSync } from 'node:fs';
import { access, constants, stat } from 'node:fs/promises';
import { tmpdir } from 'node:os';
import { basename, join } from 'node:path';
import { pipeline } from 'node:stream/promises';
import { describeName } from '../../../layers/engine/files/formats.ts';
import { openTableFile, sniffFormat } from '../../../layers/engine/files/read/file.ts';
import { type ReadOptions, unreadable } from '../../../layers/engine/files/read/records.ts';
import { bytesOf } from '../../../layers/engine/files/read/text.ts';
import { Client } from '../client/client.ts';
import type { ImportSettings } from '../client-flags.ts';
import { UsageError } from '../flags.ts';
import { withScratch } from '../scratch.ts';
import { clearProgress, counted, print, printable, say, showProgress } from '../terminal.ts';
import { deliver } from './delivery.ts';
import { linesLoad } from './lines-load.ts';
import { rowsLoad } from './rows-load.ts';

const TABLE_FLAGS = [
  'table',
  'time-column',
  'date-order',
  'types',
  'tags',
  'decimal',
  'null',
  'delimiter',
  'skip-lines',
  'columns',
  'raw-text',
] as const;
/** With the time zone, these decide which rows a file gives. */
const READING_FLAGS = [...TABLE_FLAGS.filter((name) => name !== 'table'), 'format', 'encoding', 'time-format'] as const;

/** Checks all of a file, and only then sends it. */
export async function runImport(settings: ImportSettings): Promise<number> {
  const { file } = settings;
  if (!file) throw new UsageError('Name the file to import');
  await withScratch(join(tmpdir(), 'millrace-import-'), async (scratch) => {
    const client = new Client(settings);
    // A wrong URL or password should not wait for a large file to be read.
    await client.rows('SHOW VARIABLES time_zone');
    await importFile(client, file, await rereadable(file, join(scratch, 'input')), join(scratch, 'spare'), settings);
  }).finally(clearProgress);
  return 0;
}

/** A pipe can be read only once, so it is first saved as `copy`. */
async function rereadable(file: string, copy: string): Promise<string> {
  try {
    if (file !== '-' && (await stat(file)).isFile()) return await access(file, constants.R_OK).then(() => file);
    await pipeline(file === '-' ? process.stdin : createReadStream(file), createWriteStream(copy));
    return copy;
  } catch (error) {
    throw unreadable('Cannot read the file', error);
  }
}

function changed(isChecking: boolean): Error {
  const advice = isChecking
    ? 'import a copy of it'
    : 'remove any of its rows that were stored, and import a copy of it';
  return unreadable(`The file changed while it was read; ${advice}`);
}

async function importFile(client: Client, file: string, path: string, spare: string, settings: ImportSettings) {
  const name = describeName(basename(file));
  const format = settings.format ?? name.format ?? (await sniffFormat(path));
  const { size, mtimeMs } = await stat(path);
  let [isChecking, pass, reached] = [true, 1, 0];
  const options: ReadOptions = {
    format,
    encoding: settings.encoding,
    delimiter: settings.delimiter,
    skipLines: settings['skip-lines'],
    columns: settings.columns?.split(','),
    decimal: settings.decimal,
    dateOrder: settings['date-order'],
    timeFormat: settings['time-format'],
    timeColumn: settings['time-column'],
    null: settings.null,
    rawText: settings['raw-text'],
    zone: settings.timezone,
    setting: (flag, value) => `--${flag} ${value}`,
    note: say,
    progress(share) {
      // Each pass must read the same rows: those that were checked, and by which the ledger knows the file.
      const now = statSync(path, { throwIfNoEntry: false });
      if (now?.size !== size || now.mtimeMs !== mtimeMs) throw changed(isChecking);
      if (share < reached && reached > 0.9) pass++;
      reached = share;
      if (isChecking) showProgress(`checking the file, pass ${pass}`, share);
    },
  };
  const isGiven = (flag: (typeof READING_FLAGS)[number] | 'table') =>
    settings[flag] !== undefined && settings[flag] !== false;

  async function open() {
    if (format === 'lp') {
      const flag = TABLE_FLAGS.find(isGiven);
      if (flag)
        throw new UsageError(`Line protocol names its own tables, types and times, so --${flag} does not apply`);
      return linesLoad(client, path, options);
    }
    if (file === '-' && !settings.table) throw new UsageError('Standard input has no name, so give one with --table');
    const table = settings.table ?? name.stem.toLowerCase().replace(/[^\p{L}\p{N}]+/gu, '_');
    const rows = await openTableFile(path, spare, options);
    return rows.rowCount === 0 ? undefined : rowsLoad(client, rows, table, settings);
  }

  const load = await open();
  if (!load?.rowCount) return say('The file has no rows, so nothing was changed.');
  const digest = createHash('sha256');
  for await (const chunk of bytesOf(path, options.progress)) digest.update(chunk);
  isChecking = false;
  clearProgress();
  const tables =
    load.tables.length > 5
      ? counted(load.tables.length, 'table')
      : load.tables.map((table) => JSON.stringify(table)).join(', ');
  if (settings['dry-run'])
    return print([`${printable(load.plan)}\nWould import ${counted(load.rowCount, 'row')} into ${tables}.\n`]);
  const flags = READING_FLAGS.filter(isGiven).map((flag) => `--${flag}=${settings[flag]}`);
  if (settings.timezone.name !== 'UTC') flags.push(`--timezone=${settings.timezone.name}`);
  const delivery = {
    file: basename(file),
    flags: flags.join(' '),
    digest: digest.digest('hex'),
    again: settings.again,
  };
  const before = await deliver(client, load, delivery);
  clearProgress();
  await print([
    before === load.rowCount
      ? `The file's ${counted(before, 'row')} had already been imported into ${tables}; --again sends them once more.\n`
      : `Imported ${counted(load.rowCount, 'row')} into ${tables}.\n`,
  ]);
}
