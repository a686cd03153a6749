import { failure } from '../../errors/error.ts';
import type { Aggregation, Call } from '../syntax/ast.ts';
import { aggregations } from './aggregations.ts';
import { counterFunctions } from './counters.ts';
import { dateFunctions } from './dates.ts';
import { histogramFunctions } from './histograms.ts';
import { infoFunctions } from './info.ts';
import { labelFunctions } from './labels.ts';
import { mathFunctions } from './math.ts';
import { overTimeFunctions } from './over-time.ts';
import { presenceFunctions } from './presence.ts';
import { samplingAggregations } from './sampling.ts';
import { scalarFunctions } from './scalars.ts';
import { sortFunctions } from './sorting.ts';
import type { AggregationDefinition, FunctionDefinition, Signature } from './table.ts';
import { trendFunctions } from './trends.ts';

const allFunctions = new Map(
  [
    counterFunctions,
    dateFunctions,
    histogramFunctions,
    infoFunctions,
    labelFunctions,
    mathFunctions,
    overTimeFunctions,
    presenceFunctions,
    scalarFunctions,
    sortFunctions,
    trendFunctions,
  ].flatMap((family) => Object.entries(family)),
);

const allAggregations = new Map(Object.entries({ ...aggregations, ...samplingAggregations }));

export function functionOf({ name }: Call): FunctionDefinition {
  return allFunctions.get(name) ?? unsupported(name);
}

export function aggregationOf({ name }: Aggregation): AggregationDefinition {
  return allAggregations.get(name) ?? unsupported(name);
}

export function definitionOf(call: Call | Aggregation): Signature {
  return call.kind === 'call' ? functionOf(call) : aggregationOf(call);
}

function unsupported(name: string): never {
  throw failure('Unsupported', `The PromQL function "${name}" is not supported`);
}
