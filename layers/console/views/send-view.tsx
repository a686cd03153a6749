import { useEffect } from 'preact/hooks';
import { DEFAULT_DATABASE } from '../api/catalog.ts';
import { BASE_URL } from '../api/request.ts';
import { Code } from '../widgets/code.tsx';
import { Page } from '../widgets/page.tsx';
import type { ViewProps } from './view.ts';

const WATCH_MS = 3000;

/** The server marks the page when it asks for a password. */
const NEEDS_LOGIN = document.documentElement.dataset.login !== undefined;
const CURL = NEEDS_LOGIN ? 'curl -u NAME' : 'curl';

function waysToSend(db: string) {
  const isDefault = db === DEFAULT_DATABASE;
  const escaped = encodeURIComponent(db).replaceAll("'", '%27');
  const url = (path: string, ...query: string[]) =>
    `'${BASE_URL}${path}?${[...query, ...(isDefault ? [] : [`db=${escaped}`])].join('&')}'`.replace("?'", "'");
  return [
    {
      title: 'A metric',
      about: 'InfluxDB line protocol, as Telegraf sends it. The table is created for you.',
      code: `${CURL} ${url('/v1/influxdb/write')} \\\n  -d 'weather,city=Oslo celsius=11.5'`,
    },
    {
      title: 'A log line',
      about: 'JSON, with a column for each field. Loki and Elasticsearch clients work too.',
      code: `${CURL} ${url('/v1/ingest', 'table=app')} \\\n  -d '{"level":"info","message":"Hello"}'`,
    },
    {
      title: 'A file',
      about: 'CSV, JSON, line protocol or Parquet. In a checkout, put npx before it.',
      code: [
        `millrace import FILE --url ${BASE_URL}`,
        ...(isDefault ? [] : [`--db='${db.replaceAll("'", "'\\''")}'`]),
        ...(NEEDS_LOGIN ? ['--user NAME'] : []),
      ].join(' '),
    },
    {
      title: 'OpenTelemetry',
      about: 'Traces, logs and metrics from any SDK or the Collector.',
      code: [
        'export OTEL_EXPORTER_OTLP_PROTOCOL=http/protobuf',
        `export OTEL_EXPORTER_OTLP_ENDPOINT=${BASE_URL}/v1/otlp`,
        ...(isDefault ? [] : [`export OTEL_EXPORTER_OTLP_HEADERS='x-greptime-db-name=${escaped}'`]),
      ].join('\n'),
    },
    {
      title: 'Prometheus',
      about: 'Remote write, in prometheus.yml.',
      code: `remote_write:\n  - url: ${url('/v1/prometheus/write')}`,
    },
  ];
}

/** Commands to paste. While the database is empty, it watches for the first table. */
export function SendingGuide({ catalog, reloadCatalog }: ViewProps) {
  const { db, tables } = catalog;
  const isEmpty = tables.length === 0;
  useEffect(() => {
    if (!isEmpty) return;
    // Each answer sets the timer anew, so a slow one is not cut off by the next request.
    const timer = setInterval(() => {
      if (document.hidden) return;
      clearInterval(timer);
      reloadCatalog();
    }, WATCH_MS);
    return () => clearInterval(timer);
  }, [catalog]);
  return (
    <section class="guide">
      {isEmpty && (
        <header>
          <h2>Send your first data</h2>
          <p class="muted">
            The database <b>{db}</b> has no tables yet. Paste one of these, or start the server with <code>--demo</code>
            .
          </p>
        </header>
      )}
      {waysToSend(db).map(({ title, about, code }) => (
        <article key={title} class="card">
          <hgroup>
            <h3>{title}</h3>
            <p class="muted">{about}</p>
          </hgroup>
          <Code text={code} />
        </article>
      ))}
    </section>
  );
}

export function SendView(props: ViewProps) {
  return (
    <Page title="Send data">
      <SendingGuide {...props} />
    </Page>
  );
}
