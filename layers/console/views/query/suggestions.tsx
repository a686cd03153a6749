import { isMetric, looksLikeLog, newestRows, newestValues, selectorOf } from '../../api/starters.ts';
import { isTraceTable } from '../../api/traces.ts';
import { Icon } from '../../widgets/icon.tsx';
import { Empty } from '../../widgets/notices.tsx';
import type { ViewProps } from '../view.ts';
import { RunLink } from './run-link.tsx';

const SHOWN = 9;

/** Stands in for the result until there is one. */
export function Suggestions({ catalog, parameters, href }: ViewProps) {
  const isPromql = parameters.lang === 'promql';
  const starters = catalog.tables.flatMap((table) => {
    const isChart = isMetric(table) && !looksLikeLog(table) && !isTraceTable(table);
    if (isPromql && !isChart) return [];
    const q = isPromql ? selectorOf(table) : isChart ? newestValues(table) : newestRows(table);
    return { name: table.name, isChart, own: { lang: parameters.lang, q, show: isChart ? 'chart' : 'table' } };
  });
  return (
    <Empty icon="query" title={parameters.q ? 'Ready to run' : 'Write a query'}>
      <p>
        Run it with <kbd>Ctrl</kbd> or <kbd>⌘</kbd> + <kbd>Enter</kbd>
        {starters.length > 0 && ', or start from a table'}.
      </p>
      <div class="bar centred">
        {starters.slice(0, SHOWN).map(({ name, isChart, own }) => (
          <RunLink key={name} href={href} parameters={own}>
            <Icon name={isChart ? 'chart' : 'tables'} />
            {name}
          </RunLink>
        ))}
      </div>
    </Empty>
  );
}
