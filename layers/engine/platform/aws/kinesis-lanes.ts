import type { Shard } from '@aws-sdk/client-kinesis';

export function partitionKeyOf(lane: number): string {
  return `lane-${lane}`;
}

export function laneOf(partitionKey: string): number | undefined {
  return /^lane-(0|[1-9]\d*)$/.test(partitionKey) ? Number(partitionKey.slice(5)) : undefined;
}

/**
 * The lane's number with its bits reversed, so that lanes fall at 0, 1/2, 1/4, 3/4 and so on of the hash
 * range, and spread evenly over the shards, as the MD5 of a few keys would not. The low bit that is set keeps
 * them off the shards' edges. Stored positions rely on this: it must never change.
 */
export function hashKeyOf(lane: number): bigint {
  const reversed = [...lane.toString(2).padStart(32, '0')].reverse().join('');
  return BigInt(`0b${reversed}1`) << 95n;
}

/**
 * The shards that have carried `lane`, oldest first. Each is a child of the one before it, and Kinesis
 * numbers shards as it makes them, so the order holds also where parents have expired from the listing.
 */
export function lineageOf(lane: number, shards: readonly Shard[]): Shard[] {
  const hashKey = hashKeyOf(lane);
  return shards
    .filter(
      ({ HashKeyRange: range }) =>
        BigInt(range!.StartingHashKey!) <= hashKey && hashKey <= BigInt(range!.EndingHashKey!),
    )
    .sort((a, b) => (a.ShardId! < b.ShardId! ? -1 : 1));
}
