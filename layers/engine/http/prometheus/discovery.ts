import { metadataOf } from '../../catalog/metric-metadata.ts';
import type { CatalogState } from '../../catalog/state.ts';
import { failure } from '../../errors/error.ts';
import { type Labels, labelsKey, sortedByLabels } from '../../promql/labels.ts';
import { parseSelector } from '../../promql/parse.ts';
import { everyMetric, labelNames, labelValues, withLabelPresent } from '../../promql/selection/label-search.ts';
import type { Span } from '../../promql/selection/rows.ts';
import { type SeriesServices, withSeriesSource } from '../../promql/selection/source.ts';
import { compareValues } from '../../values/compare.ts';
import { jsonReply, type Reply, truncated } from './reply.ts';
import type { PromqlRequest } from './request.ts';

/** What Prometheus's client libraries send to mean all of time. */
const ENDLESS = new Set(['-292273086-05-16T16:47:06Z', '292277025-08-18T07:12:54.999999999Z']);

function searchOf(request: PromqlRequest) {
  const bound = (name: string, open: number) =>
    ENDLESS.has(request.parameters.get(name) ?? '') ? open : request.time(name, open);
  const span: Span = { start: bound('start', -Infinity), end: bound('end', Infinity) };
  return {
    span,
    selectors: request.all('match[]').map((text) => parseSelector(text).matchers),
    limit: request.limit(),
  };
}

function listReply(list: readonly unknown[], limit: number): Reply {
  const { items, warnings } = truncated(list, limit);
  return { ...jsonReply(items), warnings };
}

export async function findSeries(services: SeriesServices, request: PromqlRequest): Promise<Reply> {
  const { selectors, span, limit } = searchOf(request);
  if (selectors.length === 0) throw failure('InvalidArguments', 'The parameter "match[]" is required at least once');
  const found = new Map<string, { labels: Labels }>();
  await withSeriesSource(services, request, selectors, async (source) => {
    for (const matchers of selectors) {
      for (const labels of await source.labelSets(matchers, span)) found.set(labelsKey(labels), { labels });
      source.budget.checkSeries(found.size);
    }
  });
  return listReply(
    sortedByLabels([...found.values()]).map(({ labels }) => Object.fromEntries(labels)),
    limit,
  );
}

export async function findLabelNames(services: SeriesServices, request: PromqlRequest): Promise<Reply> {
  const { selectors, span, limit } = searchOf(request);
  return listReply(
    await withSeriesSource(services, request, selectors, (source) => labelNames(source, selectors, span)),
    limit,
  );
}

export async function findLabelValues(
  services: SeriesServices,
  request: PromqlRequest,
  written: string,
): Promise<Reply> {
  const { selectors, span, limit } = searchOf(request);
  const label = unescapeName(written);
  if (label === '__schema__' || label === '__database__') {
    const databases = await withSeriesSource(services, request, [], async ({ catalog }) => catalog.all('database'));
    return listReply(databases.map(({ name }) => name).sort(compareValues), limit);
  }
  const reached = selectors.length > 0 ? selectors : [withLabelPresent([], label)];
  const values = await withSeriesSource(services, request, reached, (source) =>
    labelValues(source, label, selectors, span),
  );
  return listReply(values, limit);
}

/** In a path, Prometheus's clients write a name such as `http.status` as `U__http_2e_status`. */
function unescapeName(name: string): string {
  if (!name.startsWith('U__')) return name;
  return name
    .slice(3)
    .replace(/__|_([\da-f]{1,5}|10[\da-f]{4})_/gi, (_, code?: string) =>
      code ? String.fromCodePoint(Number.parseInt(code, 16)) : '_',
    );
}

export function listMetadata(catalog: CatalogState, request: PromqlRequest): Reply {
  const { database, parameters } = request;
  catalog.database(database);
  const families = new Map<string, [object]>();
  for (const { table } of everyMetric({ catalog, database })) {
    const found = metadataOf(table);
    if (!found || found.family !== (parameters.get('metric') ?? found.family)) continue;
    families.set(found.family, [{ type: found.type, help: found.help, unit: found.unit }]);
  }
  // Here Prometheus takes a negative limit for none.
  const limit = parameters.get('limit')?.startsWith('-') ? Infinity : request.limit();
  return jsonReply(Object.fromEntries([...families].sort(([a], [b]) => compareValues(a, b)).slice(0, limit)));
}
