import type { StoredPipeline } from '../catalog/objects.ts';
import { requirePipeline } from '../catalog/pipelines.ts';
import type { CatalogState } from '../catalog/state.ts';
import { type IdentityOptions, identityPipeline } from './identity.ts';
import { IDENTITY_PIPELINE, type Pipeline } from './pipeline.ts';

/** Which pipeline a request asks for. The options are for `greptime_identity`, also where a dispatcher leads to it. */
export interface PipelineChoice extends IdentityOptions {
  readonly name: string;
  /** The newest unless stated. */
  readonly version?: string | undefined;
  /** A pipeline that has not been uploaded, to run in place of the named one. */
  readonly yaml?: string | undefined;
}

/** The pipelines of one request. */
export interface Pipelines {
  readonly first: Pipeline;
  /** For a dispatcher: the newest version of that name. */
  named(name: string): Pipeline;
}

const compiled = new WeakMap<StoredPipeline, Pipeline>();

/** YAML, its schemas and the regular expression engine would add to every cold start, so they load on first use. */
export async function loadCompiler(): Promise<(yaml: string) => Pipeline> {
  return (await import('./compile.ts')).compilePipeline;
}

/** Throws if the chosen pipeline does not exist. `catalog` is not read for the built-in one. */
export async function pipelinesFor(catalog: () => Promise<CatalogState>, choice: PipelineChoice): Promise<Pipelines> {
  const identity = identityPipeline(choice);
  if (choice.name === IDENTITY_PIPELINE && choice.yaml === undefined) return { first: identity, named: () => identity };
  const [state, compile] = await Promise.all([catalog(), loadCompiler()]);
  const named = (name: string, version?: string) => {
    if (name === IDENTITY_PIPELINE) return identity;
    const stored = requirePipeline(state, name, version);
    if (!compiled.has(stored)) compiled.set(stored, compile(stored.yaml));
    return compiled.get(stored)!;
  };
  return { first: choice.yaml === undefined ? named(choice.name, choice.version) : compile(choice.yaml), named };
}
