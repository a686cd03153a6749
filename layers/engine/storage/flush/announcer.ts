import type { CatalogState } from '../../catalog/state.ts';
import type { Jobs } from '../../platform/ports.ts';
import { FAN_IN } from '../compaction/plan.ts';

/** Asks for the jobs that a commit of new files makes worthwhile. */
export class Announcer {
  readonly #jobs: Jobs;
  /** How many commits this process has made to each table of each lane since it asked for compaction. */
  readonly #commits = new Map<string, number>();

  constructor(jobs: Jobs) {
    this.#jobs = jobs;
  }

  /** Asks after every `commits` commits to a table. */
  async askForCompaction(lane: number, tableIds: Iterable<number>, commits = FAN_IN): Promise<void> {
    for (const tableId of new Set(tableIds)) {
      const key = `${lane} ${tableId}`;
      const count = (this.#commits.get(key) ?? 0) + 1;
      this.#commits.set(key, count % commits);
      if (count >= commits) await this.#jobs.request({ kind: 'compact', lane, tableId });
    }
  }

  async wakeFlows(catalog: CatalogState, tableIds: readonly number[]): Promise<void> {
    if (tableIds.length === 0) return;
    const flows = new Set([...tableIds.flatMap((id) => catalog.flowsReading(id)), ...catalog.flowsLackingSources()]);
    // A flow with an interval is woken by the clock.
    const woken = [...flows].filter((flow) => flow.evalIntervalMs === undefined || !flow.installation);
    await Promise.all(woken.map(({ id }) => this.#jobs.request({ kind: 'flow', flowId: id })));
  }
}
