import type { CatalogState } from '../../catalog/state.ts';
import type { ScanRequest } from '../../storage/contracts.ts';
import { typeName } from '../../values/data-type.ts';
import { bindQuery } from '../binder/bind.ts';
import { sourcesOf } from '../plan/sources.ts';
import type { OpenQuery } from '../query.ts';
import type { Query } from '../syntax/ast.ts';
import { environmentOf, runQuery, shapeOfQuery } from './querying.ts';
import { outputOf, textRows } from './results.ts';
import type { StatementContext, StatementTable } from './statement-table.ts';

type Explained = Pick<OpenQuery, 'columns' | 'catalog' | 'scans'>;

export const PLAN_HEADINGS = ['plan_type', 'plan'];

export const queryStatements = {
  query: {
    access: 'session',
    shape: ({ query }, context) => shapeOfQuery(query, context),
    async run({ query }, context) {
      const { columns, batches } = await runQuery(query, context);
      return { kind: 'rows', columns, batches };
    },
  },

  explain: {
    access: 'read',
    shape: async ({ query }, context) => ({
      ...(await shapeOfQuery(query, context)),
      columns: textRows(PLAN_HEADINGS, []).columns,
    }),
    async run({ query, analyze }, context) {
      const rows = analyze ? await analyzed(query, context) : planRows(await planned(query, context));
      return outputOf(textRows(PLAN_HEADINGS, rows));
    },
  },
} satisfies Partial<StatementTable>;

/** Chooses each table's files, and runs nothing. */
async function planned(query: Query, context: StatementContext): Promise<Explained> {
  const bind = (catalog: CatalogState) => {
    const { columns, root } = bindQuery(query, catalog, environmentOf(context));
    const requests: ScanRequest[] = sourcesOf(root.plan).flatMap((source) =>
      source.kind === 'scan' ? source.request : [],
    );
    return { columns, requests };
  };
  const tablesIn = (catalog: CatalogState) => bind(catalog).requests.map(({ table }) => table);
  const snapshot = await context.reader.snapshot(tablesIn, { latest: context.readLatest });
  context.defer(() => snapshot.release());
  const { columns, requests } = bind(snapshot.catalog);
  const scans = [];
  for (const request of requests) scans.push({ request, statistics: (await snapshot.scan(request)).statistics });
  return { columns, catalog: snapshot.catalog, scans };
}

async function analyzed(query: Query, context: StatementContext): Promise<string[][]> {
  const opened = await runQuery(query, context);
  let rows = 0;
  for await (const { rowCount } of opened.batches) rows += rowCount;
  const figures = `rows=${rows}, elapsed_ms=${context.platform.clock.now() - context.now}`;
  return [...planRows(opened), ['execution', opened.isDirect ? `${figures}, grouped=directly` : figures]];
}

export function planRows({ columns, catalog, scans }: Explained): string[][] {
  const scanRows = scans.map(({ request: { table, columns: read }, statistics }) => {
    const figures = [
      `files_read=${statistics.filesRead}`,
      `files_skipped=${statistics.filesSkipped}`,
      `files_merged=${statistics.filesMerged}`,
      `bytes_read=${statistics.bytesRead}`,
      `bytes_skipped=${statistics.bytesSkipped}`,
    ];
    const source = `${catalog.databaseOf(table).name}.${table.name} (${read.map(({ name }) => name).join(', ')})`;
    return ['scan', `${source}: ${figures.join(', ')}`];
  });
  return [['output', columns.map(({ name, type }) => `${name} ${typeName(type)}`).join(', ')], ...scanRows];
}
