import type { Options, Table } from './objects.ts';

/** What senders say about a metric. `type` is one of Prometheus's, such as `counter`; the others may be empty. */
export interface MetricMetadata {
  readonly type: string;
  readonly help: string;
  readonly unit: string;
}

const TYPE_OPTION = 'greptime.semantic.metric.type';
const UNIT_OPTION = 'greptime.semantic.metric.unit';

/** The option's words that Prometheus does not share. */
const PROMETHEUS_TYPES = new Map([
  ['gauge_histogram', 'gaugehistogram'],
  ['updown_counter', 'gauge'],
  ['mixed', 'unknown'],
]);

/** The suffixes of the tables in one family of each type that has several. */
export const FAMILY_SUFFIXES: ReadonlyMap<string, readonly string[]> = new Map([
  ['histogram', ['_bucket', '_sum', '_count']],
  ['gaugehistogram', ['_bucket', '_gsum', '_gcount']],
  ['summary', ['_sum', '_count', '']],
]);

/** The metadata as a table keeps it: the help text is its comment. */
export function storedMetadata({ type, help, unit }: MetricMetadata): { comment: string; options: Options } {
  return {
    comment: help,
    options: { [TYPE_OPTION]: type === 'gaugehistogram' ? 'gauge_histogram' : type, [UNIT_OPTION]: unit },
  };
}

/** `family` is the name that Prometheus lists it under: `rpc_seconds` for the table `rpc_seconds_bucket`. */
export function metadataOf({ name, options, comment }: Table): (MetricMetadata & { family: string }) | undefined {
  const stored = options[TYPE_OPTION];
  if (stored === undefined) return undefined;
  const type = PROMETHEUS_TYPES.get(stored) ?? stored;
  const suffix = FAMILY_SUFFIXES.get(type)?.find((candidate) => name.endsWith(candidate)) ?? '';
  const family = name.slice(0, name.length - suffix.length);
  return { family, type, help: comment ?? '', unit: options[UNIT_OPTION] ?? '' };
}
