import { parseLineProtocol } from '../../layers/engine/ingest/line-protocol/parser.ts';
import { precisions } from '../../layers/engine/ingest/line-protocol/precision.ts';
import { type NamedBatch, rowOf } from '../../layers/engine/ingest/named-batch.ts';
import type { Value } from '../../layers/engine/values/value.ts';
import { valuesOf } from '../../layers/engine/values/vector.ts';

export const NOW = 1_700_000_123_456;

export interface Point {
  readonly measurement: string;
  readonly tags: Map<string, Value>;
  readonly fields: Map<string, readonly [kind: string, value: Value]>;
  readonly time: bigint;
}

export function parse(text: string, precision = 'ns'): NamedBatch[] {
  return parseLineProtocol(Buffer.from(text), precisions.get(precision)!, NOW);
}

/** What the parser read, as one object a row, by measurement and then in order. */
export function pointsIn(text: string, precision?: string): Point[] {
  return parse(text, precision).flatMap((batch) => {
    const points = Array.from(
      batch.times,
      (time): Point => ({ measurement: batch.table, tags: new Map(), fields: new Map(), time }),
    );
    for (const column of batch.columns) {
      valuesOf(column.vector).forEach((value, index) => {
        const { tags, fields } = points[rowOf(column, index)]!;
        if ((column.role === 'tag' ? tags : fields).has(column.name)) throw new Error(`Two values for ${column.name}`);
        if (column.role === 'tag') tags.set(column.name, value);
        else fields.set(column.name, [column.vector.type.kind, value]);
      });
    }
    return points;
  });
}
