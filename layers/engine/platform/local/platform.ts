import { mkdir, realpath, rm } from 'node:fs/promises';
import { join } from 'node:path';
import type { Clock, Log, Platform } from '../ports.ts';
import { randomIds, standardErrorLog, systemClock } from '../system.ts';
import { Disk, diskFailure } from './disk.ts';
import { checkFormat, writeFormat } from './folder-format.ts';
import { JOURNAL_LIMITS, LocalJournal } from './journal.ts';
import { lockFolder } from './lock.ts';
import { LogFolder } from './log-folder.ts';
import { LocalObjects } from './objects.ts';
import { LocalWal, WAL_LIMITS } from './wal.ts';

export interface LocalSettings {
  readonly dataHome: string;
  readonly lanes?: number | undefined;
  readonly cacheBytes?: number | undefined;
  readonly log?: Log | undefined;
  readonly clock?: Clock | undefined;
}

const FOLDERS = ['wal', 'journal', 'objects', 'scratch', 'staging'];

/** Opens the platform on one folder, which it creates if need be, and keeps to itself until `close`. */
export async function openLocalPlatform(settings: LocalSettings): Promise<Platform> {
  const { lanes = 1, cacheBytes = 1024 ** 3, log = standardErrorLog, clock = systemClock } = settings;
  const opened: (() => Promise<void>)[] = [];
  const close = async () => {
    for (const closePart of opened.splice(0).reverse()) await closePart();
  };
  try {
    await mkdir(settings.dataHome, { recursive: true });
    const root = await realpath(settings.dataHome);
    // Once before the lock, which writes a file, and again under it, as another process may have come first.
    await checkFormat(root, FOLDERS);
    opened.push(await lockFolder(root));
    if (!(await checkFormat(root, FOLDERS))) await writeFormat(root);

    const disk = new Disk(root, await emptyFolder(join(root, 'staging')));
    const walLogs = new LogFolder(disk, 'wal', WAL_LIMITS);
    const journalLogs = new LogFolder(disk, 'journal', JOURNAL_LIMITS);
    for (const logs of [journalLogs, walLogs]) {
      opened.push(() => logs.close());
      await logs.recover(log);
    }
    return {
      wal: new LocalWal(walLogs, clock),
      journal: new LocalJournal(journalLogs, clock),
      objects: await LocalObjects.open(disk),
      scratch: await emptyFolder(join(root, 'scratch')),
      ids: randomIds(),
      exclusive: true,
      clock,
      log,
      lanes,
      cacheBytes,
      close,
    };
  } catch (error) {
    await close();
    throw diskFailure(`open the data folder ${settings.dataHome}`, error);
  }
}

async function emptyFolder(path: string): Promise<string> {
  await rm(path, { recursive: true, force: true });
  await mkdir(path);
  return path;
}
