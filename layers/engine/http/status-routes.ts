import release from '../../../package.json' with { type: 'json' };
import type { Catalog } from '../catalog/catalog.ts';
import { failingFlows } from '../storage/failing-flows.ts';
import { countRecords } from '../storage/flush/set-aside.ts';
import type { Lanes } from '../storage/manifest/lane.ts';
import type { Manifest } from '../storage/manifest/state.ts';
import type { App } from './base-app.ts';
import { needs } from './guard/guard.ts';

export interface StatusServices {
  readonly catalog: Catalog;
  readonly lanes: Lanes;
}

const LISTED_RECORDS = 100;

const timeText = (time: number) => new Date(time).toISOString();

/** `/status` reads the catalog and the manifests, so every process of a database gives the same answer. */
export function addStatusRoutes(app: App, { catalog, lanes }: StatusServices): void {
  app.get('/status', needs('read'), async (c) => {
    const all = lanes.all(await catalog.current()).sort((a, b) => a.number - b.number);
    const manifests = await Promise.all(all.map((lane) => lane.current()));
    const state = await catalog.current();
    return c.json({
      version: release.version,
      tables: state.all('table').length,
      flows: state.all('flow').length,
      failing_flows: manifests.flatMap((manifest) => failingFlows(state, manifest)),
      lanes: manifests.map((manifest, index) => ({ lane: all[index]!.number, ...describeLane(manifest) })),
    });
  });
}

function describeLane({ files: byTable, setAside, coverage }: Manifest) {
  const files = [...byTable.values()].flat();
  return {
    files: files.length,
    uncompacted_files: files.filter((file) => !file.compacted).length,
    rows: files.reduce((sum, file) => sum + file.rows, 0),
    bytes: files.reduce((sum, file) => sum + file.bytes, 0),
    set_aside_records: countRecords(setAside),
    set_aside: setAside.slice(-LISTED_RECORDS).map(({ object, reason, at }) => ({ object, reason, at: timeText(at) })),
    flushed_until: coverage && timeText(coverage.until),
    wal_gaps: (coverage?.gaps ?? []).map(({ from, to }) => ({ from: timeText(from), to: timeText(to) })),
  };
}
