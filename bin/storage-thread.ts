import { getPriority, setPriority } from 'node:os';
import { parentPort, workerData } from 'node:worker_threads';
import { regroup } from '../layers/engine/storage/compaction/regroup.ts';
import { packRecords } from '../layers/engine/storage/flush/packer.ts';
import type { ThreadJob, ThreadSettings } from './cli/storage-threads.ts';

const NICEST = 19;
const { niceness } = workerData as ThreadSettings;
// Elsewhere a priority is that of the whole process.
try {
  if (niceness > 0 && process.platform === 'linux') setPriority(Math.min(NICEST, getPriority() + niceness));
} catch {
  // A sandbox may forbid the call, and the work has to be done all the same.
}

// A failure ends the thread, which is how `StorageThreads` hears of it.
parentPort!.on('message', async (job: ThreadJob) => {
  if ('regroup' in job) return parentPort!.postMessage(await regroup(job.regroup));
  const packed = await packRecords(job.pack);
  const { buffer, length } = packed.bytes;
  // A small buffer is part of a pool that Node goes on using.
  parentPort!.postMessage(packed, length === buffer.byteLength ? [buffer as ArrayBuffer] : []);
});
