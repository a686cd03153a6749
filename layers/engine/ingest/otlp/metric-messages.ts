import { type Decoded, message, optional, repeated } from '../wire/message.ts';
import { bool, double, enumeration, fixed64, sfixed64, sint32, string, uint32, uint64 } from '../wire/scalars.ts';
import { attributes, resource, scope } from './attributes.ts';

/** Exemplars are only counted. */
const exemplars = repeated(message({}));

const numberPoint = message({
  attributes: [7, attributes],
  timeUnixNano: [3, fixed64],
  asDouble: [4, optional(double)],
  asInt: [6, optional(sfixed64)],
  exemplars: [5, exemplars],
  flags: [8, uint32],
});

const histogramPoint = message({
  attributes: [9, attributes],
  timeUnixNano: [3, fixed64],
  count: [4, fixed64],
  sum: [5, optional(double)],
  bucketCounts: [6, repeated(fixed64)],
  explicitBounds: [7, repeated(double)],
  exemplars: [8, exemplars],
  flags: [10, uint32],
});

const buckets = message({ offset: [1, sint32], bucketCounts: [2, repeated(uint64)] });

const exponentialPoint = message({
  attributes: [1, attributes],
  timeUnixNano: [3, fixed64],
  count: [4, fixed64],
  sum: [5, optional(double)],
  scale: [6, sint32],
  zeroCount: [7, fixed64],
  positive: [8, buckets],
  negative: [9, buckets],
  flags: [10, uint32],
  exemplars: [11, exemplars],
});

const summaryPoint = message({
  attributes: [7, attributes],
  timeUnixNano: [3, fixed64],
  count: [4, fixed64],
  sum: [5, double],
  quantileValues: [6, repeated(message({ quantile: [1, double], value: [2, double] }))],
  flags: [8, uint32],
});

export const TEMPORALITIES = ['unspecified', 'delta', 'cumulative'];
const aggregationTemporality = [
  2,
  enumeration(TEMPORALITIES.map((name) => `AGGREGATION_TEMPORALITY_${name.toUpperCase()}`)),
] as const;

const metric = message({
  name: [1, string],
  description: [2, string],
  unit: [3, string],
  gauge: [5, optional(message({ dataPoints: [1, repeated(numberPoint)] }))],
  sum: [
    7,
    optional(message({ dataPoints: [1, repeated(numberPoint)], aggregationTemporality, isMonotonic: [3, bool] })),
  ],
  histogram: [9, optional(message({ dataPoints: [1, repeated(histogramPoint)], aggregationTemporality }))],
  exponentialHistogram: [
    10,
    optional(message({ dataPoints: [1, repeated(exponentialPoint)], aggregationTemporality })),
  ],
  summary: [11, optional(message({ dataPoints: [1, repeated(summaryPoint)] }))],
});

const scopeMetrics = message({ scope: [1, scope], metrics: [2, repeated(metric)], schemaUrl: [3, string] });
const resourceMetrics = message({ resource: [1, resource], scopeMetrics: [2, repeated(scopeMetrics)] });

/** `ExportMetricsServiceRequest`, less the fields that Prometheus's data model has no place for. */
export const metricsRequest = message({ resourceMetrics: [1, repeated(resourceMetrics)] });

export type MetricsRequest = Decoded<typeof metricsRequest>;
export type Metric = Decoded<typeof metric>;
export type NumberPoint = Decoded<typeof numberPoint>;
export type HistogramPoint = Decoded<typeof histogramPoint>;
export type ExponentialPoint = Decoded<typeof exponentialPoint>;
export type SummaryPoint = Decoded<typeof summaryPoint>;
