import { isUtf8 } from 'node:buffer';
import type { StoredPipeline } from '../catalog/objects.ts';
import { newPipelineVersion, requirePipeline, versionText } from '../catalog/pipelines.ts';
import { failure } from '../errors/error.ts';
import type { WriteServices } from '../ingest/ingest.ts';
import { toUtf8 } from '../ingest/text-encoding.ts';
import { loadCompiler } from '../pipeline/lookup.ts';
import type { App } from './base-app.ts';
import type { RequestContext } from './context.ts';
import { dryRunResponse } from './dry-run.ts';
import { needs } from './guard/guard.ts';
import { bodyText, withRequestBody } from './request/body.ts';
import { mediaTypeOf } from './request/content-type.ts';
import { databaseOf, queryParameters } from './request/parameters.ts';

const ROOTS = ['/v1/pipelines', '/v1/events/pipelines'];

export function addPipelineRoutes(app: App, services: WriteServices): void {
  const { catalog } = services;
  const paths = (last: string) => ROOTS.map((root) => `${root}/${last}`);

  app.on('POST', [...paths('_dryrun'), ...paths('dryrun')], needs('read'), (c) =>
    withRequestBody(c, (body) => dryRunResponse(c, services, body)),
  );

  app.on('POST', paths(':name'), needs('schema'), (c) =>
    withRequestBody(c, async (body) => {
      const yaml = await uploadedYaml(c, body);
      (await loadCompiler())(yaml);
      const upload = { name: nameOf(c), yaml, uploadedTo: databaseOf(c, queryParameters(c).get('db')) };
      let stored: StoredPipeline | undefined;
      await catalog.update((state, allocator) => {
        stored = newPipelineVersion(state, allocator, upload);
        return { put: [stored] };
      });
      return reply(c, stored!);
    }),
  );

  app.on('GET', paths(':name'), needs('read'), async (c) => {
    const stored = requirePipeline(await catalog.current(), nameOf(c), queryParameters(c).get('version'));
    return reply(c, stored, stored.yaml);
  });

  app.on('DELETE', paths(':name'), needs('schema'), async (c) => {
    const version = queryParameters(c).get('version');
    if (!version)
      throw failure('InvalidArguments', 'The parameter "version" is required: it names the version to delete');
    let stored: StoredPipeline | undefined;
    await catalog.update((state) => {
      stored = requirePipeline(state, nameOf(c), version);
      return { drop: [stored.id] };
    });
    return reply(c, stored!);
  });
}

function nameOf(c: RequestContext): string {
  return c.req.param('name')!;
}

/** Clients of some GreptimeDB releases read the name and version at the top, and those of others read a list. */
function reply(c: RequestContext, stored: StoredPipeline, pipeline?: string): Response {
  const named = { name: stored.name, version: versionText(stored) };
  return c.json({ ...named, pipelines: [{ ...named, pipeline }], execution_time_ms: c.get('elapsed')() });
}

/** The body itself, or the form's part named `file`. */
async function uploadedYaml(c: RequestContext, body: Buffer): Promise<string> {
  if (mediaTypeOf(c) !== 'multipart/form-data') return bodyText(c, body);
  const form = await new Response(body, { headers: { 'content-type': c.req.header('content-type')! } })
    .formData()
    .catch((error: unknown) => {
      throw failure('InvalidArguments', 'The body is not the multipart form that its Content-Type says it is', error);
    });
  const file = form.get('file');
  if (file === null) throw failure('InvalidArguments', 'The form has no part named "file"; use -F file=@pipeline.yaml');
  if (typeof file !== 'string') return toUtf8(Buffer.from(await file.arrayBuffer()), undefined).toString();
  // A part that is not a file has been decoded already, with U+FFFD for any bad byte.
  if (isUtf8(body)) return file;
  throw failure('InvalidArguments', 'The form is not valid UTF-8; save the pipeline as UTF-8');
}
