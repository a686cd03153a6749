import type { CatalogState } from '../../catalog/state.ts';
import { controls } from '../rights.ts';
import type { SystemSource } from '../system/system-table.ts';
import { systemTables } from '../system/tables.ts';
import type { StatementContext } from './statement-table.ts';

/** What system tables see in one statement. */
export function systemSource(catalog: CatalogState, context: StatementContext): SystemSource {
  return {
    catalog,
    systemTables,
    processes: [...context.processes.values()].filter((process) => controls(context.session, process)),
    flows: context.flows,
    now: context.now,
    isMysql: context.session.mysql !== undefined,
    setAside: () => context.repairs.setAside(),
    async sizes() {
      const snapshot = await context.reader.snapshot(() => catalog.all('table'), { latest: context.readLatest });
      context.defer(() => snapshot.release());
      return (table) => snapshot.sizeOf(table);
    },
  };
}
