import { crc32 } from 'node:zlib';
import { payloadKey } from '../../../layers/engine/storage/object-keys.ts';
import { encodeRecord } from '../../../layers/engine/storage/write/record.ts';
import { types } from '../../../layers/engine/values/data-type.ts';
import { vectorOf } from '../../../layers/engine/values/vector.ts';
import type { Simulation } from '../simulation.ts';
import type { Stream } from '../world/kinesis.ts';

function withChecksum(record: Uint8Array): Uint8Array {
  const bytes = Buffer.from(record);
  bytes.writeUInt32LE(crc32(bytes.subarray(4)), 0);
  return bytes;
}

/** A record that fails at one stage or another: its checksum, its header, its batch, its payload, or its file. */
function badRecord(simulation: Simulation, lane: number): Uint8Array {
  const { random, tables } = simulation;
  const id = { id: simulation.newName('bad'), rememberMs: 0 };
  // Rows are not looked at once their table is dropped or truncated.
  const { operations } = simulation.settings;
  const table = tables.length === 1 && operations['drop table'] + operations.truncate === 0 ? tables[0] : undefined;
  const batch = { rowCount: 1, columns: new Map([[999, vectorOf(types.int32, [1])]]) };
  const timeless = encodeRecord({
    ...id,
    parts: [{ mode: 'replace', tableId: table?.id ?? 0, schemaVersion: 1, batch }],
  });
  return random.pick([
    () => Buffer.from(`${id.id} is no record`),
    () => timeless.map((byte, index) => (index === 20 ? byte ^ 1 : byte)),
    () => withChecksum(timeless.subarray(0, 30 + id.id.length)),
    () => encodeRecord({ ...id, payload: payloadKey(lane, id.id) }),
    ...(table ? [() => timeless, () => withChecksum(timeless.subarray(0, timeless.length - 8))] : []),
  ])();
}

/** The faults that come from outside any call. */
export const upsets = {
  'bad record'(simulation: Simulation) {
    const { random, history, log, scheduler, tally } = simulation;
    const lane = random.between(0, history.lanes.length - 1);
    const data = badRecord(simulation, lane);
    simulation.badRecords.push({ lane, data, state: 'kept' });
    tally.count('faults', 'record that cannot be flushed');
    scheduler.trace(`FAULT bad record in lane ${lane}`);
    log.put(lane, data, scheduler.now);
  },
  'stray record'({ log, random, tally }: Simulation) {
    tally.count('faults', 'record of another producer');
    (log as Stream).putRecord('other', BigInt(random.between(0, 255)) << 120n, Buffer.from('stray'));
  },
  reshard: ({ log }: Simulation) => (log as Stream).reshard(),
  'clock step': ({ cluster }: Simulation) => cluster.skew(cluster.anyNode().process),
};
