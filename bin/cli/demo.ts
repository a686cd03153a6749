import { setTimeout } from 'node:timers/promises';
import { DEFAULT_DATABASE } from '../../layers/engine/catalog/state.ts';
import { context } from '../../layers/engine/errors/error.ts';
import { ingest, type WriteServices } from '../../layers/engine/ingest/ingest.ts';
import { parseLineProtocol } from '../../layers/engine/ingest/line-protocol/parser.ts';
import { precisions } from '../../layers/engine/ingest/line-protocol/precision.ts';
import { readCounters, readingsBetween } from './machine-readings.ts';

const PERIOD_MILLISECONDS = 1000;
/** Long enough to measure a rate, and short enough that the first query finds the tables. */
const FIRST_MILLISECONDS = 100;

/** Writes this machine's readings each second, until closed. */
export function recordThisMachine(services: WriteServices): { close(): Promise<void> } {
  const stop = new AbortController();
  const recording = record(services, stop.signal);
  return {
    close() {
      stop.abort();
      return recording;
    },
  };
}

async function record(services: WriteServices, signal: AbortSignal): Promise<void> {
  const { clock, log } = services.platform;
  let before = await readCounters(clock.now());
  let delay = FIRST_MILLISECONDS;
  while (await setTimeout(delay, true, { signal }).catch(() => false)) {
    try {
      const after = await readCounters(clock.now());
      const lines = Buffer.from(readingsBetween(before, after).join('\n'));
      before = after;
      await ingest(services, parseLineProtocol(lines, precisions.get('ms')!, after.time), {
        database: DEFAULT_DATABASE,
        newTables: { timeUnit: 'millisecond', options: { ttl: '7d' } },
      });
    } catch (error) {
      log.error(context(error, "Failed to record this machine's readings"));
    }
    delay = PERIOD_MILLISECONDS - ((clock.now() - before.time) % PERIOD_MILLISECONDS);
  }
}
