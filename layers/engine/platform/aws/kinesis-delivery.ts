import * as z from 'zod/mini';
import { failure } from '../../errors/error.ts';
import type { WalDelivery } from '../ports.ts';
import { laneOf } from './kinesis-lanes.ts';
import { formatPosition, isAhead, parsePosition } from './kinesis-position.ts';

const kinesisEvent = z.object({
  Records: z.array(
    z.object({
      /** The shard's id, a colon, and the sequence number. */
      eventID: z.string(),
      kinesis: z.object({
        partitionKey: z.string(),
        sequenceNumber: z.string().check(z.regex(/^\d+$/)),
        data: z.string(),
        /** Epoch seconds. */
        approximateArrivalTimestamp: z.number(),
      }),
    }),
  ),
});

type EventRecord = z.infer<typeof kinesisEvent>['Records'][number];

export interface Deliveries {
  readonly lanes: ReadonlyMap<number, WalDelivery>;
  /** The ids of records that something other than Millrace put in the stream. */
  readonly strays: readonly string[];
}

const shardOf = ({ eventID }: EventRecord) => eventID.split(':')[0]!;

/**
 * Sequence numbers have gaps, so a batch cannot show that it follows a position. It does follow one on its
 * own shard, because Lambda moves past a batch only once the flush of it has succeeded.
 */
export async function deliveriesOf(
  event: unknown,
  isFirstShard: (lane: number, shard: string) => Promise<boolean>,
): Promise<Deliveries> {
  const parsed = kinesisEvent.safeParse(event);
  if (!parsed.success) throw failure('InvalidArguments', 'The event is not a batch of Kinesis records');
  const byLane = new Map<number, EventRecord[]>();
  const strays: string[] = [];
  for (const record of parsed.data.Records) {
    const lane = laneOf(record.kinesis.partitionKey);
    if (lane === undefined) strays.push(record.eventID);
    else if (byLane.has(lane)) byLane.get(lane)!.push(record);
    else byLane.set(lane, [record]);
  }
  const lanes = new Map<number, WalDelivery>();
  for (const [lane, records] of byLane) {
    const shard = shardOf(records[0]!);
    const oneShard = records.every((record) => shardOf(record) === shard);
    lanes.set(lane, oneShard ? deliveryOf(shard, records, await isFirstShard(lane, shard)) : () => undefined);
  }
  return { lanes, strays };
}

function deliveryOf(shard: string, records: readonly EventRecord[], firstShard: boolean): WalDelivery {
  return (after) => {
    if (after === undefined && !firstShard) return undefined;
    const position = after === undefined ? { shard } : parsePosition(after);
    if (position.shard !== shard) return position.shard > shard ? [] : undefined;
    return records
      .filter(({ kinesis }) => isAhead(kinesis.sequenceNumber, position))
      .map(({ kinesis }) => ({
        position: formatPosition({ shard, sequence: kinesis.sequenceNumber }),
        data: Buffer.from(kinesis.data, 'base64'),
        arrivedAt: Math.round(kinesis.approximateArrivalTimestamp * 1000),
      }));
  };
}
