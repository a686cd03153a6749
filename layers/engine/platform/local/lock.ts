import { spawnSync } from 'node:child_process';
import { closeSync, constants, fstatSync, openSync } from 'node:fs';
import { createServer } from 'node:net';
import { join } from 'node:path';
import { setTimeout } from 'node:timers/promises';
import { failure } from '../../errors/error.ts';
import { hasCode } from './disk.ts';

/**
 * The kernel holds these locks and drops them with their process. A file that names a process id would
 * not do: ids are reused, and mean nothing in another container.
 */

type Unlock = () => Promise<void>;

const { O_CREAT, O_RDWR, O_NONBLOCK } = constants;
/** Flags that make `open` take a lock, which Node passes on but does not name. */
const BSD_EXLOCK = 0x20;
const WINDOWS_EXLOCK = 0x1000_0000;

/** A process that was just killed holds its files until the kernel has freed its memory. */
const TRIES = 8;
const PAUSE_MS = 100;

export async function lockFolder(folder: string): Promise<Unlock> {
  const tryLock = process.platform === 'linux' ? tryLinuxLock : tryOpenLock;
  for (let tries = 1; ; tries++) {
    const unlock = await tryLock(join(folder, 'lock'));
    if (unlock) return unlock;
    if (tries === TRIES) {
      throw failure(
        'StorageUnavailable',
        `The data folder ${folder} is in use by another Millrace process; stop that one, or choose another --data-home`,
      );
    }
    await setTimeout(PAUSE_MS);
  }
}

async function tryOpenLock(path: string): Promise<Unlock | undefined> {
  try {
    const file = openSync(
      path,
      O_CREAT | O_RDWR | (process.platform === 'win32' ? WINDOWS_EXLOCK : BSD_EXLOCK | O_NONBLOCK),
    );
    return async () => closeSync(file);
  } catch (error) {
    if (hasCode(error, 'EAGAIN', 'EBUSY')) return undefined;
    throw error;
  }
}

/**
 * Node has no `flock`, but the lock that the command takes on an inherited descriptor stays with this
 * process, and holds across containers. For images without the command there is also a name in the
 * abstract socket namespace, which holds among processes that share a network namespace.
 */
async function tryLinuxLock(path: string): Promise<Unlock | undefined> {
  const file = openSync(path, O_CREAT | O_RDWR);
  const { status, stderr } = spawnSync('flock', ['-n', '3'], { stdio: ['ignore', 'ignore', 'pipe', file] });
  const { dev, ino } = fstatSync(file, { bigint: true });
  // The command is silent about a lock that is held, and complains where the file system has no locks.
  const releaseName = status === 1 && stderr.length === 0 ? undefined : await tryName(`\0millrace-${dev}-${ino}`);
  if (!releaseName) {
    closeSync(file);
    return undefined;
  }
  return async () => {
    await releaseName();
    closeSync(file);
  };
}

function tryName(name: string): Promise<Unlock | undefined> {
  return new Promise((resolve, reject) => {
    const server = createServer((socket) => socket.destroy()).unref();
    server.on('error', (error) => (hasCode(error, 'EADDRINUSE') ? resolve(undefined) : reject(error)));
    server.listen(name, () => resolve(() => new Promise((closed) => server.close(() => closed()))));
  });
}
