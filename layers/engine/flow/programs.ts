import type { Flow } from '../catalog/objects.ts';
import type { CatalogState } from '../catalog/state.ts';
import { statusOf } from '../errors/error.ts';
import { bindFlow } from './analysis/bind.ts';
import { install, installedProgram } from './install.ts';
import type { FlowParts } from './parts.ts';
import type { Program } from './program.ts';
import { progressOf } from './progress.ts';

/** Binds flows, once for each version of the catalog, and installs anew those whose tables have changed. */
export class Programs {
  readonly #parts: FlowParts;
  readonly #cache = new WeakMap<CatalogState, Map<number, Program>>();

  constructor(parts: FlowParts) {
    this.#parts = parts;
  }

  /** Undefined if the flow has to be installed first. */
  of(flow: Flow, catalog: CatalogState, now: number): Program | undefined {
    const cached = this.#cache.get(catalog) ?? new Map<number, Program>();
    const program =
      cached.get(flow.id) ?? (flow.installation && installedProgram(flow, catalog, bindFlow(flow, catalog, now)));
    if (program && !program.bound.changing) this.#cache.set(catalog, cached.set(flow.id, program));
    return program;
  }

  /** Returns false if the flow still waits for a source. It goes on from where its last installation got to. */
  async install(stale: Flow): Promise<boolean> {
    const { catalog, lanes } = this.#parts;
    const old = stale.installation;
    const progress = old && progressOf(stale, await lanes.get(old.lane).current());
    const start = {
      start: progress?.checkpoint ?? old?.start ?? {},
      backfill: progress ? progress.dirty.length > 0 : (old?.backfill ?? backfills(stale)),
    };
    try {
      await catalog.update((state, allocator) => {
        const flow = state.flowById(stale.id);
        if (!flow || this.of(flow, state, allocator.now)) return undefined;
        return install(flow, state, allocator, bindFlow(flow, state, allocator.now), start);
      });
      return true;
    } catch (error) {
      if (!old && isMissingSource(error)) return false;
      throw error;
    }
  }
}

export function isMissingSource(error: unknown): boolean {
  return statusOf(error) === 'TableNotFound';
}

/** A flow with an interval stands for its whole query at each run, as upstream's does. */
export function backfills({ options, evalIntervalMs }: Flow): boolean {
  return options.backfill === undefined ? evalIntervalMs !== undefined : options.backfill === 'true';
}
