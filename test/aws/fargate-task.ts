import { execFileSync, spawn } from 'node:child_process';
import { once } from 'node:events';
import { mkdtempSync, readdirSync, readFileSync, realpathSync, rmSync, statSync } from 'node:fs';
import { createServer } from 'node:http';
import { tmpdir } from 'node:os';
import { dirname, join } from 'node:path';
import { CreateBucketCommand, S3Client } from '@aws-sdk/client-s3';
import { zipSync } from 'fflate';
import type { AwsSettings } from '../../layers/engine/platform/aws/platform.ts';
import { retryWith } from '../../layers/engine/platform/aws/retry.ts';
import { S3Objects } from '../../layers/engine/platform/aws/s3-objects.ts';
import { systemClock } from '../../layers/engine/platform/system.ts';
import { listen, stop } from '../support/emulators.ts';
import type { Run } from '../support/server.ts';
import type { Build } from './build.ts';

interface Container {
  readonly EntryPoint: string[];
  readonly Command: string[];
  readonly Environment: { readonly Name: string; readonly Value: unknown }[];
}

export interface Fargate {
  /** `deployed` gives the values that only a deployment knows. One that is missing is an error. */
  run(deployed: Readonly<Record<string, string>>): Run;
  close(): Promise<void>;
}

/** The synthesized container's own entry point, command and variables, run on this machine's Node and shell. */
export async function imitateFargate(build: Build, settings: AwsSettings): Promise<Fargate> {
  const container = synthesizedContainer(build);
  const { region, credentials, endpoints, bucket } = settings;
  const s3 = new S3Client({ region, credentials, endpoint: endpoints!.s3, forcePathStyle: true });
  const zips = {
    'bundle.zip': zipOf(join(build.root, 'dist/service/bundle'), ''),
    // The layer's layout, with this machine's library in place of the one for arm64.
    'duckdb.zip': zipOf(realpathSync('node_modules/@duckdb'), 'nodejs/node_modules/@duckdb/'),
  };
  await s3.send(new CreateBucketCommand({ Bucket: `${bucket}-assets` }));
  const assets = new S3Objects(s3, `${bucket}-assets`, retryWith(systemClock));
  for (const [key, zip] of Object.entries(zips)) await assets.put(key, zip);
  s3.destroy();

  let calls = 0;
  const agent = createServer((_request, response) => {
    // The agent is not always ready when a task starts.
    if (calls++ === 0) return void response.writeHead(503).end();
    const Expiration = new Date(Date.now() + 3_600_000);
    response.end(JSON.stringify({ AccessKeyId: 'test', SecretAccessKey: 'test', Token: 'token', Expiration }));
  });
  const credentialsUrl = await listen(agent);
  // Outside the build, so that no package can be found but those that a task fetched.
  const folder = mkdtempSync(join(tmpdir(), 'millrace-tasks-'));
  const runs: Run[] = [];

  function run(deployed: Readonly<Record<string, string>>): Run {
    const scratch = mkdtempSync(join(folder, 'task-'));
    const { AWS_ACCESS_KEY_ID, AWS_SECRET_ACCESS_KEY, ...given } = deployed;
    const env: Record<string, unknown> = {
      ...Object.fromEntries(
        container.Environment.map(({ Name, Value }) => [Name, Name.endsWith('_ADDR') ? '127.0.0.1:0' : Value]),
      ),
      PATH: dirname(process.execPath),
      TMPDIR: scratch,
      AWS_CONTAINER_CREDENTIALS_FULL_URI: credentialsUrl,
      BUNDLE_FOLDER: join(scratch, 'millrace'),
      BUNDLE_URLS: Object.keys(zips)
        .map((key) => `${endpoints!.s3}/${bucket}-assets/${key}`)
        .join(' '),
      ...given,
    };
    const unresolved = Object.keys(env).filter((name) => typeof env[name] !== 'string');
    if (unresolved.length > 0) throw new Error(`The test gives no value for ${unresolved.join(', ')}`);
    const [shell, ...args] = [...container.EntryPoint, ...container.Command];
    const child = spawn(`/bin/${shell}`, args, { env: env as Record<string, string>, cwd: scratch });
    let output = '';
    for (const stream of [child.stdout, child.stderr]) {
      stream.setEncoding('utf8').on('data', (text) => {
        output += text;
      });
    }
    runs.push({ child, output: () => output, exited: once(child, 'close').then(([code]) => code) });
    return runs.at(-1)!;
  }

  return {
    run,
    async close() {
      for (const { child } of runs) child.kill('SIGKILL');
      await Promise.all([stop(agent), ...runs.map(({ exited }) => exited)]);
      rmSync(folder, { recursive: true });
    },
  };
}

function synthesizedContainer(build: Build): Container {
  const outdir = join(build.root, 'cdk.out');
  // Packing the layer needs the npm registry, and has a test of its own.
  const env = { CDK_OUTDIR: outdir, CDK_CONTEXT_JSON: JSON.stringify({ 'aws:cdk:bundling-stacks': [] }) };
  execFileSync(process.execPath, [join(build.root, 'dist/lib/app.js')], { env, stdio: 'pipe' });
  const { Resources } = JSON.parse(readFileSync(join(outdir, 'Millrace.template.json'), 'utf8'));
  const resources = Object.values<{ Type: string; Properties: { ContainerDefinitions: Container[] } }>(Resources);
  return resources.find(({ Type }) => Type === 'AWS::ECS::TaskDefinition')!.Properties.ContainerDefinitions[0]!;
}

function zipOf(folder: string, prefix: string): Uint8Array {
  const files = readdirSync(folder, { recursive: true, encoding: 'utf8' }).filter(
    (name) => !name.startsWith('node-api') && statSync(join(folder, name)).isFile(),
  );
  return zipSync(Object.fromEntries(files.map((name) => [prefix + name, readFileSync(join(folder, name))])), {
    level: 1,
  });
}
