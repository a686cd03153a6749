import { CATALOG_NAME } from '../../catalog/names.ts';
import type { Flow } from '../../catalog/objects.ts';
import type { CatalogState } from '../../catalog/state.ts';
import { ttlOf } from '../../catalog/ttl.ts';
import { types } from '../../values/data-type.ts';
import { byName } from './relations.ts';
import { quotedText, sortedOptions, spelledName } from './spelling.ts';
import { optional, optionalText, required, type SystemSource, systemTable, text } from './system-table.ts';

/** The statement that makes the flow. */
export function flowDefinition({ name, sink, expireAfterMs, evalIntervalMs, comment, options, query }: Flow): string {
  const settings = sortedOptions(options).map(([option, value]) => `${option} = ${quotedText(value)}`);
  return [
    `CREATE FLOW IF NOT EXISTS ${spelledName(name)}`,
    `SINK TO ${spelledName(sink.database)}.${spelledName(sink.table)}`,
    expireAfterMs !== undefined && `EXPIRE AFTER '${expireAfterMs / 1000} s'`,
    evalIntervalMs !== undefined && `EVAL INTERVAL '${evalIntervalMs / 1000} s'`,
    comment !== undefined && `COMMENT ${quotedText(comment)}`,
    settings.length > 0 && `WITH (${settings.join(', ')})`,
    `AS ${query}`,
  ]
    .filter(Boolean)
    .join('\n');
}

/** Upstream's word for a flow that handles each row as it comes, and keeps no source to go back to. */
function flowType(catalog: CatalogState, { installation }: Flow): string {
  const instant = installation?.sourceIds.some((id) => {
    const table = catalog.tableById(id);
    return table && ttlOf(catalog, table) === 'instant';
  });
  return instant || installation?.mode === 'rowwise' ? 'streaming' : 'batching';
}

async function flowRows({ catalog, flows }: SystemSource) {
  const statusOf = await flows.statuses(catalog);
  return catalog
    .all('flow')
    .sort(byName)
    .map((flow) => ({
      ...flow,
      ...statusOf(flow),
      definition: flowDefinition(flow),
      database: catalog.databaseOf(flow).name,
      type: flowType(catalog, flow),
      sourceNames: (flow.installation?.sourceIds ?? [])
        .flatMap((id) => catalog.tableById(id) ?? [])
        .map((table) => `${CATALOG_NAME}.${catalog.databaseOf(table).name}.${table.name}`),
    }));
}

const moment = types.timestamp('millisecond');

export const flows = systemTable(flowRows, {
  flow_name: text((flow) => flow.name),
  flow_id: required(types.uint32, (flow) => flow.id),
  state_size: optional(types.uint64, (flow) => flow.stateBytes),
  table_catalog: text(CATALOG_NAME),
  flow_definition: text((flow) => flow.definition),
  comment: optionalText((flow) => flow.comment),
  expire_after: optional(types.int64, ({ expireAfterMs }) => expireAfterMs && expireAfterMs / 1000),
  source_table_ids: optionalText((flow) => JSON.stringify(flow.installation?.sourceIds ?? [])),
  sink_table_name: text(({ sink }) => `${CATALOG_NAME}.${sink.database}.${sink.table}`),
  flownode_ids: optionalText('{}'),
  options: optionalText((flow) => JSON.stringify({ ...flow.options, flow_type: flow.type })),
  created_time: required(moment, (flow) => flow.createdAt),
  updated_time: required(moment, (flow) => flow.updatedAt),
  last_execution_time: optional(moment, (flow) => flow.progress?.lastRunAt),
  source_table_names: optionalText((flow) => flow.sourceNames.join(',')),
  table_schema: text((flow) => flow.database),
  mode: text((flow) => flow.installation?.mode ?? 'waiting'),
  lag_ms: required(types.int64, (flow) => flow.lagMs),
  dirty_ranges: required(types.int64, (flow) => flow.progress?.dirty.length ?? 0),
  rows_read: required(types.int64, (flow) => flow.progress?.totals.rowsRead ?? 0),
  incremental_steps: required(types.int64, (flow) => flow.progress?.totals.incrementalSteps ?? 0),
  recompute_steps: required(types.int64, (flow) => flow.progress?.totals.recomputeSteps ?? 0),
  changes_skipped: required(types.int64, (flow) => flow.progress?.totals.changesSkipped ?? 0),
  key_collisions: required(types.int64, (flow) => flow.progress?.totals.keyCollisions ?? 0),
  last_error: optionalText((flow) => flow.progress?.failure?.message),
});

// A flow has no process of its own: it has been running since its definition was last stored.
export const flowStatistics = systemTable(
  async (source: SystemSource) =>
    (await flowRows(source)).map((flow) => ({ ...flow, uptimeMs: source.now - flow.updatedAt })),
  {
    flow_id: required(types.uint32, (flow) => flow.id),
    flow_name: text((flow) => flow.name),
    start_time: optional(moment, (flow) => flow.updatedAt),
    last_execution_time: optional(moment, (flow) => flow.progress?.lastRunAt),
    uptime_seconds: optional(types.int64, (flow) => Math.max(flow.uptimeMs, 0) / 1000),
    state_size: optional(types.uint64, (flow) => flow.stateBytes),
  },
);
