import { GetRecordsCommand, GetShardIteratorCommand, type KinesisClient } from '@aws-sdk/client-kinesis';
import { shardId } from '../support/emulators.ts';

/** Every record of a shard, as Lambda's event source puts them in an event's `Records`. */
export async function eventRecords(kinesis: KinesisClient, StreamName: string, shard: number) {
  const ShardId = shardId(shard);
  const { ShardIterator } = await kinesis.send(
    new GetShardIteratorCommand({ StreamName, ShardId, ShardIteratorType: 'TRIM_HORIZON' }),
  );
  const { Records } = await kinesis.send(new GetRecordsCommand({ ShardIterator }));
  return Records!.map((record) => ({
    eventSource: 'aws:kinesis',
    eventName: 'aws:kinesis:record',
    eventID: `${ShardId}:${record.SequenceNumber}`,
    kinesis: {
      kinesisSchemaVersion: '1.0',
      partitionKey: record.PartitionKey,
      sequenceNumber: record.SequenceNumber,
      data: Buffer.from(record.Data!).toString('base64'),
      approximateArrivalTimestamp: record.ApproximateArrivalTimestamp!.getTime() / 1000,
    },
  }));
}
