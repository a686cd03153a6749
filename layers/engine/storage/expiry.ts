import type { Table } from '../catalog/objects.ts';
import type { CatalogState } from '../catalog/state.ts';
import { timeUnitOf } from '../catalog/table.ts';
import { ttlOf } from '../catalog/ttl.ts';
import { NANOS_PER } from '../values/data-type.ts';
import { floorDivide, storableTimes } from '../values/time-range.ts';

/** The oldest time that the table's TTL keeps at `now`, in the table's unit. */
export function expiryCutoff(catalog: CatalogState, table: Table, now: number): bigint {
  const unit = timeUnitOf(table);
  const { min, max } = storableTimes(unit);
  const ttl = ttlOf(catalog, table);
  if (ttl === 'forever') return min;
  if (ttl === 'instant') return max + 1n;
  const cutoff = -floorDivide(ttl - BigInt(now) * NANOS_PER.millisecond, NANOS_PER[unit]);
  return cutoff < min ? min : cutoff;
}
