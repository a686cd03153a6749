import { setTimeout } from 'node:timers/promises';
import { failure } from '../../../layers/engine/errors/error.ts';
import { quotedName, quotedText } from '../../../layers/engine/sql/system/spelling.ts';
import { convertTime } from '../../../layers/engine/values/time-range.ts';
import { timestampText } from '../../../layers/engine/values/time-text.ts';
import { UTC } from '../../../layers/engine/values/time-zone.ts';
import type { Client } from '../client/client.ts';
import { ServerError } from '../client/server-error.ts';
import { counted, say, showProgress } from '../terminal.ts';
import { type Entry, Ledger } from './ledger.ts';
import type { Batch, Load } from './load.ts';
import { describeTable, tableFacts } from './tables.ts';

/*
 * Sends a file so that each row is stored once, however often the command is run. The ledger gets an entry before each
 * batch, so at most one batch is ever in doubt. For an hour the server knows its idempotency key, and it is sent
 * again. After that the table itself is asked: a batch is atomic, so it was stored if there are now more rows at its
 * latest time than the ledger noted.
 */

/** Well inside the server's hour, as two clocks may differ. */
const KEY_TRUSTED_MILLISECONDS = 30 * 60_000;
const RETRY_MILLISECONDS = [250, 1000, 2000, 4000, 8000];

export interface Delivery extends Pick<Entry, 'file' | 'flags'> {
  /** Of the file's contents. */
  readonly digest: string;
  readonly again: boolean;
}

/** Resolves to the number of rows that an earlier run had stored. */
export async function deliver(client: Client, load: Load, { file, flags, digest, again }: Delivery): Promise<number> {
  const ledger = new Ledger(client, `${digest} ${await load.prepare()}`);
  const earlier = await ledger.read();
  const isResumed = earlier && !again && (earlier.rowsStored === 0 || (await holdsRows(client, load.tables)));
  if (isResumed && !earlier.witnesses) return load.rowCount;
  if (isResumed && earlier.flags !== flags) {
    throw failure(
      'InvalidArguments',
      `An import of this file stopped midway, and had other flags (${earlier.flags || 'none'}); finish it with those, or send all of the file with --again`,
    );
  }
  const startedAt = isResumed ? earlier.startedAt : Date.now();
  const entry = { file, flags, startedAt };
  let [passed, skipped] = [0, isResumed ? earlier.rowsStored : 0];
  if (skipped > 0) say(`Going on after the ${counted(skipped, 'row')} that an earlier run stored.`);

  async function store(batch: Batch, offset: number): Promise<void> {
    if (!isResumed || offset > earlier.rowsStored) {
      const witnesses = await patiently(() => witnessesOf(client, batch));
      await patiently(() => ledger.write({ ...entry, updatedAt: Date.now(), rowsStored: offset, witnesses }));
    } else if (Date.now() - earlier.updatedAt > KEY_TRUSTED_MILLISECONDS && (await wasStored(client, batch, earlier))) {
      skipped += batch.rows;
      return;
    }
    await patiently(() => batch.send({ headers: { 'idempotency-key': `${digest} ${startedAt} ${offset}` } }));
  }

  for await (const batch of oneAhead(load.batches(startedAt))) {
    if (isResumed && passed < earlier.rowsStored) {
      if (passed + batch.rows > earlier.rowsStored) {
        throw failure(
          'InvalidArguments',
          'The table or Millrace has changed since an import of this file stopped midway; remove its rows, and send all of the file with --again',
        );
      }
    } else {
      await store(batch, passed).catch((error: unknown) => {
        say(`Stopped after ${counted(passed, 'row')} of ${load.rowCount}; the same command goes on from there.`);
        throw error;
      });
    }
    passed += batch.rows;
    showProgress(`${counted(passed, 'row')} stored`, passed / load.rowCount);
  }
  await patiently(() => ledger.write({ ...entry, updatedAt: Date.now(), rowsStored: passed, witnesses: undefined }));
  return skipped;
}

/** Reads the next batch while the server stores this one. */
async function* oneAhead(batches: AsyncIterable<Batch>): AsyncGenerator<Batch> {
  const iterator = batches[Symbol.asyncIterator]();
  for (let next = await iterator.next(); !next.done; ) {
    const batch = next.value;
    let following: Promise<IteratorResult<Batch>> | undefined;
    yield {
      ...batch,
      send(options) {
        following ??= iterator.next();
        // Its failure is thrown below, once this batch is stored.
        following.catch(() => {});
        return batch.send(options);
      },
    };
    next = await (following ?? iterator.next());
  }
}

async function patiently<T>(attempt: () => Promise<T>): Promise<T> {
  for (const delay of RETRY_MILLISECONDS) {
    try {
      return await attempt();
    } catch (error) {
      if (!(error instanceof ServerError && (error.isPassing || error.httpStatus === 504))) throw error;
      await setTimeout(delay);
    }
  }
  return attempt();
}

/** Tables that were emptied or dropped take the file anew. */
async function holdsRows(client: Client, tables: readonly string[]): Promise<boolean> {
  for (const table of tables) {
    if (!(await describeTable(client, table))) continue;
    if ((await client.rows(`SELECT 1 FROM ${quotedName(table)} LIMIT 1`)).length > 0) return true;
  }
  return false;
}

/** Leaves out the tables that merge rows, to which sending twice does no harm. */
async function witnessesOf(client: Client, { newest }: Batch): Promise<[string, number][]> {
  const witnesses: [string, number][] = [];
  const merging = await mergingTables(client, [...newest.keys()]);
  for (const [table, nanos] of newest) {
    if (merging.has(table)) continue;
    const index = (await describeTable(client, table))?.find(({ isTimeIndex }) => isTimeIndex);
    if (index?.type.kind !== 'timestamp') {
      witnesses.push([table, 0]);
      continue;
    }
    const { unit } = index.type;
    const time = quotedText(`${timestampText(convertTime(nanos, 'nanosecond', unit), unit, UTC)}Z`);
    const rows = await client.rows(
      `SELECT count(*) FROM ${quotedName(table)} WHERE ${quotedName(index.name)} = ${time}`,
    );
    witnesses.push([table, Number(rows[0]![0])]);
  }
  return witnesses;
}

async function mergingTables(client: Client, tables: readonly string[]): Promise<Set<string>> {
  return new Set([...(await tableFacts(client, tables))].flatMap(([name, { appends }]) => (appends ? [] : name)));
}

async function wasStored(client: Client, batch: Batch, earlier: Entry): Promise<boolean> {
  const before = new Map(earlier.witnesses);
  const grown = (await witnessesOf(client, batch)).map(([table, count]) => count > (before.get(table) ?? 0));
  if (grown.includes(true) && grown.includes(false)) {
    throw failure(
      'InvalidArguments',
      `Only some tables hold the ${counted(batch.rows, 'row')} after row ${earlier.rowsStored}; remove the file's rows, and send all of it with --again`,
    );
  }
  return grown.includes(true);
}
