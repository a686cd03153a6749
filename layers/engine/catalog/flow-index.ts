import type { Flow, Table } from './objects.ts';
import { storedIdOf } from './table.ts';

/** What storage has to know of the flows, worked out once for each version of the catalog. */
export interface FlowIndex {
  readonly stateTables: ReadonlyMap<number, Table>;
  /** By the id of the table whose files they read. */
  readonly readers: ReadonlyMap<number, readonly Flow[]>;
  readonly lacking: readonly Flow[];
}

export function indexFlows(flows: readonly Flow[], tableById: (id: number) => Table | undefined): FlowIndex {
  const stateTables = new Map<number, Table>();
  const readers = new Map<number, Flow[]>();
  const lacking: Flow[] = [];
  for (const flow of flows) {
    const { installation } = flow;
    const sources = installation?.sourceIds.map(tableById);
    if (!sources || sources.includes(undefined)) lacking.push(flow);
    if (installation?.state) stateTables.set(installation.state.id, installation.state);
    if (installation?.mode === 'scheduled') continue;
    for (const id of new Set(sources?.flatMap((table) => (table ? storedIdOf(table) : [])))) {
      readers.set(id, [...(readers.get(id) ?? []), flow]);
    }
  }
  return { stateTables, readers, lacking };
}
