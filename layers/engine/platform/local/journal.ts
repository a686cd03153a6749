import { failure } from '../../errors/error.ts';
import type { Clock, Journal, JournalEntry } from '../ports.ts';
import { Turns } from '../turns.ts';
import type { LogFolder } from './log-folder.ts';
import type { LogLimits } from './record-log.ts';

const MIB = 1024 * 1024;

export const JOURNAL_LIMITS: LogLimits = { segmentBytes: MIB, tailBytes: 2 * MIB };

/** Each journal is a log, and a version is a record's number. */
export class LocalJournal implements Journal {
  readonly maxEntryBytes = MIB / 4;
  readonly #logs: LogFolder;
  readonly #clock: Clock;
  readonly #appends = new Turns<string>();

  constructor(logs: LogFolder, clock: Clock) {
    this.#logs = logs;
    this.#clock = clock;
  }

  tryAppend(name: string, version: number, entry: Uint8Array): Promise<boolean> {
    // Appends take turns, so that the loser of a race can already read the winner's entry.
    return this.#appends.take(name, async () => {
      const log = this.#logs.log(name);
      if (version <= log.last) return false;
      if (version > log.last + 1) {
        throw failure('StorageUnavailable', `The journal "${name}" ends at entry ${log.last}, not ${version - 1}`);
      }
      await log.append({ number: version, time: this.#clock.now(), data: entry });
      return true;
    });
  }

  async read(name: string, after: number): Promise<JournalEntry[]> {
    const records = await this.#logs.log(name).read(after, Number.POSITIVE_INFINITY);
    return records.map(({ number, data }) => ({ version: number, data }));
  }

  async last(name: string): Promise<JournalEntry | undefined> {
    return (await this.read(name, this.#logs.log(name).last - 1)).at(-1);
  }

  async trim(name: string, before: number): Promise<void> {
    await this.#logs.log(name).discard(before - 1);
  }
}
