import { anomalyFunctions } from './anomalies.ts';
import { arraySearchFunctions } from './array-search.ts';
import { arraySeriesFunctions } from './array-series.ts';
import { arrayFunctions } from './arrays.ts';
import { basicAggregates } from './basic-aggregates.ts';
import { conditionalFunctions } from './conditionals.ts';
import { datePartFunctions } from './date-parts.ts';
import { dateFunctions } from './dates.ts';
import { distinctSketchFunctions } from './distinct-sketches.ts';
import { encodingFunctions } from './encodings.ts';
import type { Entry, FunctionTable } from './entry.ts';
import { fullTextFunctions } from './full-text.ts';
import { generalAggregates } from './general-aggregates.ts';
import { ipFunctions } from './ip.ts';
import { jsonFunctions } from './json.ts';
import { mathFunctions } from './math.ts';
import { mysqlFunctions } from './mysql.ts';
import { percentileAggregates } from './percentiles.ts';
import { postgresCatalogFunctions } from './postgres-catalog.ts';
import { postgresTextFunctions } from './postgres-text.ts';
import { quantileSketchFunctions } from './quantile-sketches.ts';
import { regexFunctions } from './regexes.ts';
import { roundingFunctions } from './rounding.ts';
import { statisticalAggregates } from './statistics.ts';
import { stringFunctions } from './strings.ts';
import { structureFunctions } from './structures.ts';
import { substringFunctions } from './substrings.ts';
import { systemFunctions } from './system.ts';
import { tableFunctions } from './tables.ts';
import { timeBucketFunctions } from './time-buckets.ts';
import { windowFunctions } from './windows.ts';

/** Where two families have the same name, their entries are overloads of each other. */
const families: readonly FunctionTable[] = [
  anomalyFunctions,
  arrayFunctions,
  arraySearchFunctions,
  arraySeriesFunctions,
  basicAggregates,
  conditionalFunctions,
  dateFunctions,
  datePartFunctions,
  distinctSketchFunctions,
  encodingFunctions,
  fullTextFunctions,
  generalAggregates,
  ipFunctions,
  jsonFunctions,
  mathFunctions,
  mysqlFunctions,
  percentileAggregates,
  postgresCatalogFunctions,
  postgresTextFunctions,
  quantileSketchFunctions,
  regexFunctions,
  roundingFunctions,
  statisticalAggregates,
  stringFunctions,
  structureFunctions,
  substringFunctions,
  systemFunctions,
  tableFunctions,
  timeBucketFunctions,
  windowFunctions,
];

const overloadsByName = new Map<string, Entry[]>();
const aliases = new Map<string, string>();
for (const [name, definition] of families.flatMap((family) => Object.entries(family))) {
  if ('aliasOf' in definition) aliases.set(name, definition.aliasOf);
  else overloadsByName.set(name, (overloadsByName.get(name) ?? []).concat(definition));
}

/** The name under which a function's results appear. */
export function canonicalName(name: string): string {
  return aliases.get(name) ?? name;
}

export function overloadsOf(name: string): readonly Entry[] {
  return overloadsByName.get(canonicalName(name)) ?? [];
}

export function functionNames(): string[] {
  return [...overloadsByName.keys(), ...aliases.keys()];
}
