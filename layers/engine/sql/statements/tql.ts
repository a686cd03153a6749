import type { CatalogState } from '../../catalog/state.ts';
import { type Observation, treeText } from '../../promql/explain.ts';
import { gridOf } from '../../promql/query.ts';
import type { Expression } from '../../promql/syntax/ast.ts';
import { durationText } from '../../promql/syntax/literals.ts';
import type { ScanRequest } from '../../storage/contracts.ts';
import { timestampText } from '../../values/time-text.ts';
import { bindTql } from '../binder/tql.ts';
import type { OpenQuery } from '../query.ts';
import { PLAN_HEADINGS, planRows } from './query.ts';
import { environmentOf } from './querying.ts';
import { outputOf, textRows } from './results.ts';
import type { StatementTable } from './statement-table.ts';

export const tqlStatements = {
  explainTql: {
    access: 'read',
    async run({ tql, analyze }, context) {
      const { reader, executor, signal, zone } = context;
      const bind = (catalog: CatalogState) => bindTql(tql, catalog, environmentOf(context));
      const snapshot = await reader.snapshot((catalog) => bind(catalog).reads, { latest: context.readLatest });
      context.defer(() => snapshot.release());
      const { catalog } = snapshot;
      const bound = bind(catalog);
      const scans: OpenQuery['scans'][number][] = [];
      const scan = async (request: ScanRequest) => {
        const planned = await snapshot.scan(request);
        scans.push({ request, statistics: planned.statistics });
        return planned;
      };
      const run = { executor, scan, signal };
      const range = await bound.range(run);
      const observed = new Map<Expression, Observation>();
      const execution: string[][] = [];
      if (analyze) {
        await bound.withSource(run, async (source) => {
          let rows = 0;
          for (const _ of await bound.frame.rows(source, range, observed)) rows++;
          const elapsed = context.platform.clock.now() - context.now;
          execution.push(['execution', `rows=${rows}, peak_samples=${source.budget.peak}, elapsed_ms=${elapsed}`]);
        });
      }
      const time = (milliseconds: number) => timestampText(BigInt(milliseconds), 'millisecond', zone);
      const steps = `steps=${gridOf(range).count}, step=${durationText(range.step)}`;
      const [output, ...scanRows] = planRows({ columns: bound.frame.columns, catalog, scans });
      const rows = [
        output!,
        [
          'range',
          `start=${time(range.start)}, end=${time(range.end)}, ${steps}, lookback=${durationText(range.lookback)}`,
        ],
        ['promql', treeText(bound.expression, observed)],
        ['tables', bound.reads.map((table) => `${catalog.databaseOf(table).name}.${table.name}`).join(', ')],
        ...scanRows,
        ...execution,
      ];
      return outputOf(textRows(PLAN_HEADINGS, rows));
    },
  },
} satisfies Partial<StatementTable>;
