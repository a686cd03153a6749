import type { Scope, Series } from '../evaluation/scope.ts';
import { mapSamples } from '../evaluation/series.ts';
import { overWindows, type WindowFunction, type WindowOptions } from '../evaluation/windows.ts';
import type { Aggregation, Edges, Expression, ValueType } from '../syntax/ast.ts';

export interface Signature {
  /** The last one repeats, where `most` allows more arguments. */
  readonly parameters: readonly (ValueType | 'label matchers')[];
  readonly least?: number;
  readonly most?: number;
  readonly returns: 'scalar' | 'instant vector';
  /** The modifiers that a range argument may have. */
  readonly edges?: readonly Edges[];
}

export interface FunctionDefinition extends Signature {
  /** The arguments fit the signature, and the result has the type that it names. */
  evaluate(scope: Scope, args: readonly Expression[]): Promise<Float64Array | readonly Series[]>;
}

export interface AggregationDefinition extends Signature {
  evaluate(scope: Scope, aggregation: Aggregation): Promise<readonly Series[]>;
}

export type FunctionTable = Readonly<Record<string, FunctionDefinition>>;

export function vectorFunction(
  parameters: Signature['parameters'],
  evaluate: (scope: Scope, args: readonly Expression[]) => Promise<readonly Series[]>,
  rest: Pick<Signature, 'least' | 'most' | 'edges'> = {},
): FunctionDefinition {
  return { parameters, returns: 'instant vector', evaluate, ...rest };
}

/** A function of each sample's value. */
export function perSample(change: (value: number) => number): FunctionDefinition {
  return vectorFunction(['instant vector'], async (scope, [vector]) =>
    mapSamples(scope, await scope.vector(vector!), (value) => change(value)),
  );
}

/** A function of each window of a range vector. */
export function perWindow(apply: WindowFunction, options?: WindowOptions): FunctionDefinition {
  return vectorFunction(['range vector'], async (scope, [ranges]) =>
    overWindows(scope, await scope.ranges(ranges!), apply, options),
  );
}
