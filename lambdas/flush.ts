import { context, failure } from '../layers/engine/errors/error.ts';
import { openWriteSide } from '../layers/engine/write-side.ts';
import { eventHandler } from './runtime/event-handler.ts';
import { openLambdaPlatform } from './runtime/platform.ts';

/** Each holds a flush's rows in memory. */
const PARALLEL_LANES = 4;

const platform = await openLambdaPlatform();
const { flusher } = openWriteSide(platform);

export const handler = eventHandler(async (event) => {
  const { lanes, strays } = await platform.wal.deliveries(event);
  if (strays.length > 0) {
    platform.log.error(failure('InvalidArguments', `Passed over records that belong to no lane: ${strays.join(', ')}`));
  }
  const waiting = lanes.entries();
  const failures: unknown[] = [];
  const flushWaiting = async () => {
    for (const [lane, delivery] of waiting) {
      await flusher
        .flush(lane, delivery)
        .catch((error) => failures.push(context(error, `Failed to flush lane ${lane}`)));
    }
  };
  await Promise.all(Array.from({ length: PARALLEL_LANES }, flushWaiting));
  for (const error of failures.slice(1)) platform.log.error(error);
  // The next batch is trusted to follow this one, so this one must come again until every lane has taken it.
  if (failures.length > 0) throw failures[0];
});
