import { failure } from '../../errors/error.ts';
import type { PipelineChoice } from '../../pipeline/lookup.ts';
import { IDENTITY_PIPELINE } from '../../pipeline/pipeline.ts';
import { MAX_DEPTH } from '../../values/json-reader.ts';
import type { RequestContext } from '../context.ts';
import { type Parameters, textHeader } from './parameters.ts';

const PARAMS_HEADER = 'x-greptime-pipeline-params';
const PARAMS = ['flatten_json_object', 'max_nested_levels', 'skip_error'];

/** The pipeline that the query string or else the headers name, if they name one. */
export function pipelineNameOf(c: RequestContext, query: Parameters): string | undefined {
  return query.get('pipeline_name') || pipelineHeader(c, 'name');
}

/** `greptime_identity` unless another is named. */
export function pipelineChoiceOf(c: RequestContext, query: Parameters): PipelineChoice {
  const name = pipelineNameOf(c, query) ?? IDENTITY_PIPELINE;
  const params = paramsOf(c);
  const depth = params.get('max_nested_levels');
  if (depth !== undefined && !/^[1-9]\d{0,8}$/.test(depth)) {
    throw failure('InvalidArguments', `max_nested_levels takes a whole number from 1, not "${depth}"`);
  }
  const flattens = flag('flatten_json_object', params.get('flatten_json_object')) ?? depth !== undefined;
  return {
    name,
    version: query.get('version') || pipelineHeader(c, 'version'),
    customTimeIndex: query.get('custom_time_index'),
    levels: flattens ? Number(depth ?? MAX_DEPTH) : 1,
  };
}

export function skipErrorsOf(c: RequestContext, query: Parameters): boolean {
  return (
    flag('skip_error', query.get('skip_error') ?? query.get('ignore_errors') ?? paramsOf(c).get('skip_error')) ?? false
  );
}

/** The header for logs alone outranks the one that an exporter sends with every signal. */
function pipelineHeader(c: RequestContext, what: string): string | undefined {
  return textHeader(c, `x-greptime-log-pipeline-${what}`) || textHeader(c, `x-greptime-pipeline-${what}`) || undefined;
}

function paramsOf(c: RequestContext): Parameters {
  const params = new Map<string, string>();
  for (const pair of (c.req.header(PARAMS_HEADER) ?? '').split(/[,&]/).filter((part) => part.trim())) {
    const [name = '', value = ''] = pair.split('=').map((part) => part.trim());
    if (!PARAMS.includes(name)) {
      throw failure('InvalidArguments', `${PARAMS_HEADER} has no setting "${name}"; it takes ${PARAMS.join(', ')}`);
    }
    params.set(name, value);
  }
  return params;
}

function flag(name: string, text: string | undefined): boolean | undefined {
  if (text === undefined) return undefined;
  if (!/^(true|false|1|0)$/i.test(text))
    throw failure('InvalidArguments', `${name} takes true or false, not "${text}"`);
  return /^(true|1)$/i.test(text);
}
