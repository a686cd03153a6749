import { readdir } from 'node:fs/promises';
import { failure } from '../../errors/error.ts';
import type { Log } from '../ports.ts';
import { type Disk, ifMissing } from './disk.ts';
import { type LogLimits, RecordLog } from './record-log.ts';

const LOG_NAME = /^[a-z0-9-]+$/;

/** Named logs, each in a folder of its own that appears with its first record. */
export class LogFolder {
  readonly #disk: Disk;
  readonly #folder: string;
  readonly #limits: LogLimits;
  readonly #logs = new Map<string, RecordLog>();
  #closed = false;

  constructor(disk: Disk, folder: string, limits: LogLimits) {
    this.#disk = disk;
    this.#folder = folder;
    this.#limits = limits;
  }

  async recover(log: Log): Promise<void> {
    const names = (await readdir(this.#disk.path(this.#folder)).catch(ifMissing)) ?? [];
    for (const name of names) if (LOG_NAME.test(name)) await this.log(name).recover(log);
  }

  log(name: string): RecordLog {
    // Another process may own the folder by now.
    if (this.#closed) throw failure('StorageUnavailable', 'The server is shutting down');
    let log = this.#logs.get(name);
    if (!log) {
      if (!LOG_NAME.test(name)) throw failure('Internal', `"${name}" cannot name a log`);
      log = new RecordLog(this.#disk, `${this.#folder}/${name}`, this.#limits);
      this.#logs.set(name, log);
    }
    return log;
  }

  async close(): Promise<void> {
    this.#closed = true;
    await Promise.all([...this.#logs.values()].map((log) => log.close()));
  }
}
