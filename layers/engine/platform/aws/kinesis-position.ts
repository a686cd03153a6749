import { failure } from '../../errors/error.ts';
import type { WalPosition } from '../ports.ts';

/** A lane's place in the stream. Its earlier shards have been read to their end. */
export interface ShardPosition {
  readonly shard: string;
  /** The last record passed, of any lane. Undefined at the shard's start. */
  readonly sequence?: string | undefined;
  /** No later record arrived before this time, in epoch milliseconds, so a read may start there. */
  readonly quietUntil?: number | undefined;
}

export function formatPosition({ shard, sequence, quietUntil }: ShardPosition): WalPosition {
  return `${shard}:${sequence ?? ''}:${quietUntil ?? ''}`;
}

export function parsePosition(position: WalPosition): ShardPosition {
  const [, shard, sequence, quietUntil] = /^([\w.-]+):(\d+)?:(\d+)?$/.exec(position) ?? [];
  if (!shard) throw failure('StorageUnavailable', `"${position}" is not a position in a Kinesis stream`);
  return { shard, sequence, quietUntil: quietUntil === undefined ? undefined : Number(quietUntil) };
}

/** Whether the record `sequence`, of the position's own shard, is still to come. */
export function isAhead(sequence: string, position: ShardPosition): boolean {
  return position.sequence === undefined || BigInt(sequence) > BigInt(position.sequence);
}
