import { createServer } from 'node:http';
import { json } from 'node:stream/consumers';
import { listen, stop } from './emulators.ts';

export interface SecretsManager {
  readonly environment: Readonly<Record<string, string>>;
  /** Each secret's versions by their ids, the current one last. */
  readonly secrets: Map<string, Map<string, string>>;
  close(): Promise<void>;
}

/** GetSecretValue and PutSecretValue for the real SDK client, as none of the emulators has this service. */
export async function startSecretsManager(initial: Readonly<Record<string, string>>): Promise<SecretsManager> {
  const secrets = new Map(Object.entries(initial).map(([id, text]) => [id, new Map([['first', text]])]));

  function answer(isPut: boolean, { SecretId, VersionId, ClientRequestToken, SecretString }: Record<string, string>) {
    const versions = secrets.get(SecretId!);
    if (versions && isPut) {
      if ((versions.get(ClientRequestToken!) ?? SecretString) !== SecretString) return 'ResourceExistsException';
      versions.set(ClientRequestToken!, SecretString!);
      return { VersionId: ClientRequestToken };
    }
    const found = versions?.get(VersionId ?? [...versions.keys()].at(-1)!);
    return found === undefined ? 'ResourceNotFoundException' : { SecretString: found };
  }

  const server = createServer(async (request, response) => {
    const isPut = request.headers['x-amz-target'] === 'secretsmanager.PutSecretValue';
    const outcome = answer(isPut, (await json(request)) as Record<string, string>);
    const isError = typeof outcome === 'string';
    response.writeHead(isError ? 400 : 200, { 'content-type': 'application/x-amz-json-1.1' });
    response.end(JSON.stringify(isError ? { __type: outcome, message: outcome } : outcome));
  });
  return {
    environment: { AWS_ENDPOINT_URL_SECRETS_MANAGER: await listen(server) },
    secrets,
    close: () => stop(server),
  };
}
