import { GetSecretValueCommand, PutSecretValueCommand, SecretsManagerClient } from '@aws-sdk/client-secrets-manager';
import { failure } from '../../errors/error.ts';
import { isNamed } from './retry.ts';

/** Requests wait while the users are refreshed, so a call that hangs is soon given up. */
const TIMEOUT_MS = 3000;

let shared: SecretsManagerClient | undefined;

/** The region, the credentials and the endpoint are what the SDK finds. */
function client(): SecretsManagerClient {
  shared ??= new SecretsManagerClient({ requestHandler: { connectionTimeout: TIMEOUT_MS, socketTimeout: TIMEOUT_MS } });
  return shared;
}

async function read(SecretId: string, VersionId?: string): Promise<string> {
  const { SecretString, SecretBinary } = await client().send(new GetSecretValueCommand({ SecretId, VersionId }));
  return SecretString ?? new TextDecoder().decode(SecretBinary);
}

export function readSecret(id: string): Promise<string> {
  return read(id).catch((error: unknown) => {
    throw failure('StorageUnavailable', `Failed to read the secret ${id}`, error);
  });
}

/** The text of one version, which `make` supplies if there is none. Processes that race all get the winner's. */
export async function readOrCreateVersion(id: string, version: string, make: () => Promise<string>): Promise<string> {
  const unless = (name: string) => (error: unknown) => {
    if (!isNamed(error, name)) throw error;
    return undefined;
  };
  try {
    const found = await read(id, version).catch(unless('ResourceNotFoundException'));
    if (found !== undefined) return found;
    const made = await make();
    const put = new PutSecretValueCommand({ SecretId: id, ClientRequestToken: version, SecretString: made });
    return (await client().send(put).catch(unless('ResourceExistsException'))) ? made : await read(id, version);
  } catch (error) {
    throw failure('StorageUnavailable', `Failed to read or fill the secret ${id}`, error);
  }
}
