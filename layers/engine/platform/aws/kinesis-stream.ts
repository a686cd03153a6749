import {
  GetRecordsCommand,
  GetShardIteratorCommand,
  type GetShardIteratorInput,
  type KinesisClient,
  ListShardsCommand,
  PutRecordCommand,
  type Shard,
} from '@aws-sdk/client-kinesis';
import { hashKeyOf, partitionKeyOf } from './kinesis-lanes.ts';
import type { ShardPosition } from './kinesis-position.ts';
import type { Retry } from './retry.ts';

export interface ShardRecord {
  readonly partitionKey: string;
  readonly sequence: string;
  readonly data: Uint8Array;
  readonly arrivedAt: number;
}

export interface ShardPage {
  readonly records: readonly ShardRecord[];
  /** Undefined at the end of a closed shard. */
  readonly next: string | undefined;
  readonly behindMs: number;
  /** Whether the shard held nothing more. */
  readonly atTip: boolean;
  /** By Kinesis's clock, which also stamps the records. NaN if the reply did not say. */
  readonly servedAt: number;
}

/** A reply stops at 10,000 records, or before the record that would take it past 10 MB. */
const FULL_RECORDS = 10_000;
const FULL_BYTES = 8_000_000;

/** The calls that the WAL makes on one stream. */
export class KinesisStream {
  readonly #client: KinesisClient;
  readonly #name: string;
  readonly #retry: Retry;

  constructor(client: KinesisClient, name: string, retry: Retry) {
    this.#client = client;
    this.#name = name;
    this.#retry = retry;
  }

  async put(lane: number, data: Uint8Array): Promise<void> {
    const input = {
      StreamName: this.#name,
      PartitionKey: partitionKeyOf(lane),
      ExplicitHashKey: String(hashKeyOf(lane)),
      Data: data,
    };
    await this.#retry('write to the Kinesis stream', () => this.#client.send(new PutRecordCommand(input)));
  }

  async shards(): Promise<Shard[]> {
    const shards: Shard[] = [];
    let token: string | undefined;
    do {
      const input = token ? { NextToken: token } : { StreamName: this.#name };
      const page = await this.#retry("list the Kinesis stream's shards", () =>
        this.#client.send(new ListShardsCommand(input)),
      );
      shards.push(...(page.Shards ?? []));
      token = page.NextToken;
    } while (token);
    return shards;
  }

  /** An iterator that skips no record after `position`, but may start before it. */
  async iteratorAt(position: ShardPosition): Promise<string | undefined> {
    const input = { StreamName: this.#name, ShardId: position.shard, ...startOf(position) };
    const reply = await this.#retry('read the Kinesis stream', () =>
      this.#client.send(new GetShardIteratorCommand(input)),
    );
    return reply.ShardIterator;
  }

  async page(iterator: string): Promise<ShardPage> {
    let servedAt = Number.NaN;
    const command = new GetRecordsCommand({ ShardIterator: iterator });
    command.middlewareStack.add(
      (next) => async (request) => {
        const result = await next(request);
        servedAt = Date.parse((result.response as { headers: { date?: string } }).headers.date ?? '');
        return result;
      },
      { step: 'deserialize' },
    );
    const reply = await this.#retry('read the Kinesis stream', () => this.#client.send(command));
    const records = (reply.Records ?? []).map((record) => ({
      partitionKey: record.PartitionKey!,
      sequence: record.SequenceNumber!,
      data: record.Data!,
      arrivedAt: record.ApproximateArrivalTimestamp!.getTime(),
    }));
    // The lag is coarse: a reply that was cut short inside a burst can report none.
    const full =
      records.length >= FULL_RECORDS || records.reduce((sum, { data }) => sum + data.length, 0) >= FULL_BYTES;
    return {
      records,
      next: reply.NextShardIterator || undefined,
      behindMs: reply.MillisBehindLatest ?? 0,
      atTip: reply.MillisBehindLatest === 0 && !full,
      servedAt,
    };
  }
}

function startOf({ sequence, quietUntil }: ShardPosition): Omit<GetShardIteratorInput, 'ShardId'> {
  if (quietUntil !== undefined) return { ShardIteratorType: 'AT_TIMESTAMP', Timestamp: new Date(quietUntil) };
  if (sequence !== undefined) return { ShardIteratorType: 'AFTER_SEQUENCE_NUMBER', StartingSequenceNumber: sequence };
  return { ShardIteratorType: 'TRIM_HORIZON' };
}
