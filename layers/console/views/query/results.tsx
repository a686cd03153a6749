import { useMemo, useState } from 'preact/hooks';
import type { Output } from '../../api/sql.ts';
import { csvOf } from '../../data/csv.ts';
import { countText, durationText } from '../../data/quantities.ts';
import type { Result } from '../../data/result.ts';
import { isChartable, plotOf } from '../../data/series.ts';
import { Chart } from '../../widgets/chart.tsx';
import { Select, Switch } from '../../widgets/choices.tsx';
import { Grid } from '../../widgets/grid.tsx';
import { Icon } from '../../widgets/icon.tsx';
import { Empty } from '../../widgets/notices.tsx';

export interface Answer {
  readonly outputs: readonly Output[];
  /** By the page's clock, in milliseconds. */
  readonly startedAt: number;
  readonly took: number;
}

interface ResultsProps {
  readonly answer: Answer;
  readonly show: string;
  onShow(show: string): void;
}

export function Results({ answer: { outputs, took }, show, onShow }: ResultsProps) {
  const [statement, setStatement] = useState(outputs.length - 1);
  const output = outputs[statement] ?? { affected: 0 };
  const result = 'rows' in output ? output : undefined;
  const count =
    'rows' in output ? countText(output.rows.length, 'row') : `${countText(output.affected, 'row')} affected`;
  return (
    <section class="card fill" aria-label="Result">
      <header class="bar">
        {result && (
          <Switch
            label="Show as"
            value={show}
            options={[
              ['table', 'Table'],
              ['chart', 'Chart'],
            ]}
            onChange={onShow}
          />
        )}
        {outputs.length > 1 && (
          <Select
            label="Statement"
            value={String(statement)}
            options={outputs.map((_, index) => [String(index), `Statement ${index + 1} of ${outputs.length}`] as const)}
            onChange={(value) => setStatement(Number(value))}
          />
        )}
        <span class="muted" role="status">
          {count} in {durationText(took * 1e6)}
        </span>
        {result && (
          <button type="button" class="push" onClick={() => download(result)}>
            <Icon name="download" />
            Download CSV
          </button>
        )}
      </header>
      {!result && <Empty icon="check" title="Done" />}
      {result &&
        (show === 'chart' ? (
          <ResultChart key={statement} result={result} />
        ) : (
          <Grid key={statement} label="Rows" result={result} />
        ))}
    </section>
  );
}

function ResultChart({ result }: { readonly result: Result }) {
  const plot = useMemo(() => (isChartable(result) ? plotOf(result) : undefined), [result]);
  if (plot?.times.length) return <Chart label="Chart of the result" plot={plot} />;
  if (result.rows.length === 0) {
    return (
      <Empty icon="search" title="No rows match">
        <p>Check the query's names, and its time range.</p>
      </Empty>
    );
  }
  return (
    <Empty icon="chart" title="Nothing to chart">
      <p>A chart needs rows with a time and a number. Text columns tell its lines apart.</p>
    </Empty>
  );
}

/** Saves the rows at hand: asking again could give others, or repeat a write. */
function download(result: Result): void {
  const href = URL.createObjectURL(new Blob([csvOf(result)], { type: 'text/csv' }));
  Object.assign(document.createElement('a'), { href, download: 'result.csv' }).click();
  setTimeout(() => URL.revokeObjectURL(href), 60_000);
}
