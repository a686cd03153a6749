import { prune } from '../../sql/plan/prune.ts';
import { sourcesOf } from '../../sql/plan/sources.ts';
import type { ColumnsRead } from '../../storage/manifest/progress.ts';
import type { Shape } from './shape.ts';

export function columnsRead({ plan, outputs }: Shape): ColumnsRead {
  const requests = sourcesOf(prune({ plan, columns: outputs })).flatMap((leaf) =>
    leaf.kind === 'scan' ? leaf.request : [],
  );
  return Object.fromEntries(
    requests.flatMap(({ table, columns }) =>
      columns.map(({ name, id, formerTypes = [] }) => [`${table.id} ${name}`, `${id} ${formerTypes.length}`]),
    ),
  );
}

/** Whether rows that were read before have other values now, as after a column is retyped, or dropped and added. */
export function readDifferently(before: ColumnsRead | undefined, now: ColumnsRead): boolean {
  return Object.entries(before ?? {}).some(([name, version]) => (now[name] ?? version) !== version);
}
