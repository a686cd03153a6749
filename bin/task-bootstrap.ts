// The first thing that a Fargate task runs. The public Node image has no AWS tools and no unzip, so this goes
// into the task definition as text, and has to stay small: it unpacks each of BUNDLE_URLS into BUNDLE_FOLDER.
import { mkdirSync, writeFileSync } from 'node:fs';
import { dirname, join } from 'node:path';
import { setTimeout } from 'node:timers/promises';
import { AwsV4Signer } from 'aws4fetch';
import { unzipSync } from 'fflate/browser';

/** Where ECS serves the credentials of the task's role. */
const ECS_AGENT = 'http://169.254.170.2';
const TRIES = 5;
const TIMEOUT_MS = 30_000;

const { env } = process;

async function download(url: string | URL, headers?: Headers): Promise<Buffer> {
  for (let tries = 1; ; tries++) {
    let isFinal = tries === TRIES;
    try {
      const response = await fetch(url, { headers, signal: AbortSignal.timeout(TIMEOUT_MS) });
      const body = Buffer.from(await response.arrayBuffer());
      if (response.ok) return body;
      isFinal ||= response.status < 500 && response.status !== 429;
      // S3's whole reply can repeat the session's token.
      throw new Error(`${response.status} ${/<Code>(\w+)/.exec(body.toString())?.[1] ?? response.statusText}`);
    } catch (error) {
      if (isFinal) throw new Error(`${url} gave ${(error as Error).cause ?? (error as Error).message}`);
      await setTimeout(100 * 2 ** tries);
    }
  }
}

async function unpackAll(): Promise<void> {
  const source = env.AWS_CONTAINER_CREDENTIALS_FULL_URI ?? ECS_AGENT + env.AWS_CONTAINER_CREDENTIALS_RELATIVE_URI;
  const { AccessKeyId, SecretAccessKey, Token } = JSON.parse((await download(source)).toString());
  const keys = { accessKeyId: AccessKeyId, secretAccessKey: SecretAccessKey, sessionToken: Token };
  for (const url of env.BUNDLE_URLS!.split(' ')) {
    const signed = await new AwsV4Signer({ ...keys, url, service: 's3', region: env.AWS_REGION }).sign();
    for (const [name, contents] of Object.entries(unzipSync(await download(signed.url, signed.headers)))) {
      if (name.endsWith('/')) continue;
      const path = join(env.BUNDLE_FOLDER!, name);
      mkdirSync(dirname(path), { recursive: true });
      writeFileSync(path, contents);
    }
  }
}

unpackAll().catch((error: Error) => {
  console.error(`millrace: Failed to fetch the server's code: ${error.message}`);
  process.exitCode = 1;
});
