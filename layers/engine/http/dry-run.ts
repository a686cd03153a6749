import type { Column, Table } from '../catalog/objects.ts';
import { roleOf, SEMANTIC_TYPES } from '../catalog/table.ts';
import { failure } from '../errors/error.ts';
import type { WriteServices } from '../ingest/ingest.ts';
import { logSourceOf } from '../ingest/logs/formats.ts';
import { type LogSource, plainText } from '../ingest/logs/record.ts';
import { invalidJson } from '../ingest/logs/sources.ts';
import { type DryRunTable, dryRun } from '../pipeline/dry-run.ts';
import { type PipelineChoice, pipelinesFor } from '../pipeline/lookup.ts';
import { runPipeline } from '../pipeline/run.ts';
import { typeName } from '../values/data-type.ts';
import { isObject } from '../values/json.ts';
import { JsonFault, parseJson } from '../values/json-reader.ts';
import { jsonSpelling } from '../values/json-value.ts';
import type { RequestContext } from './context.ts';
import { bodyText } from './request/body.ts';
import { mediaTypeOf } from './request/content-type.ts';
import { queryParameters } from './request/parameters.ts';
import { pipelineChoiceOf, pipelineNameOf } from './request/pipeline-choice.ts';

/** Shows the tables and rows that a pipeline would make of some records, and stores nothing. */
export async function dryRunResponse(c: RequestContext, services: WriteServices, body: Buffer): Promise<Response> {
  const query = queryParameters(c);
  const [text, named] = [bodyText(c, body), pipelineChoiceOf(c, query)];
  const { source, choice } = pipelineNameOf(c, query)
    ? { source: logSourceOf(text, mediaTypeOf(c), false), choice: named }
    : unpack(text, named);
  const pipelines = await pipelinesFor(() => services.catalog.current(), choice);
  const options = { table: query.get('table') || 'dry_run' };
  const { batches } = runPipeline(pipelines, source, options, services.platform.clock.now());
  return c.body(`[${dryRun(batches).map(tableJson).join(',')}]`, 200, { 'content-type': 'application/json' });
}

/** A body that holds both the records and the pipeline, or its name. */
function unpack(text: string, defaults: PipelineChoice): { source: LogSource; choice: PipelineChoice } {
  const json = parseJson(text);
  if (json instanceof JsonFault) throw invalidJson(text, json);
  const [data, type, yaml, name, version] = ['data', 'data_type', 'pipeline', 'pipeline_name', 'pipeline_version'].map(
    (key) => {
      const value = isObject(json) ? json.get(key) : undefined;
      return value == null ? undefined : plainText(value);
    },
  );
  if (data === undefined || (yaml ?? name) === undefined) {
    throw failure(
      'InvalidArguments',
      'A dry run takes the parameter "pipeline_name" and records, or a JSON object with "data" and either "pipeline" or "pipeline_name"',
    );
  }
  return { source: logSourceOf(data, type ?? '', false), choice: { ...defaults, name: name ?? '', version, yaml } };
}

/** Put together as text, because 64-bit values have to stay exact. */
function tableJson({ table, rows }: DryRunTable): string {
  const described = table.columns.map((column) => describe(table, column));
  const cells = table.columns.map((column, index) => {
    const { name, data_type, column_type } = described[index]!;
    const start = JSON.stringify({ data_type, key: name, semantic_type: column_type }).slice(0, -1);
    return { column, start, encode: jsonSpelling(column.type) };
  });
  const rowTexts = rows.map(
    (row) =>
      `[${cells.map(({ column, start, encode }) => `${start},"value":${encode(row.get(column) ?? null)}}`).join(',')}]`,
  );
  return `{"rows":[${rowTexts.join(',')}],"schema":${JSON.stringify(described)},"table_name":${JSON.stringify(table.name)}}`;
}

function describe(table: Table, column: Column) {
  const { type } = column;
  return {
    column_type: SEMANTIC_TYPES[roleOf(table, column)],
    data_type: (type.kind === 'timestamp' ? `timestamp_${type.unit}` : typeName(type)).toUpperCase(),
    fulltext: column.indexes?.fulltext !== undefined,
    name: column.name,
  };
}
