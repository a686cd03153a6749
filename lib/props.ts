import { RemovalPolicy } from 'aws-cdk-lib';
import type { ISecret } from 'aws-cdk-lib/aws-secretsmanager';
import { refuse } from './refuse.ts';
import { resolveServiceProps, type ServiceProps } from './service/props.ts';

export interface MillraceProps {
  /**
   * How many lanes of the write-ahead log serve new tables. Raising it later moves no table.
   * @default 1
   */
  readonly lanes?: number;
  /**
   * How many Kinesis shards carry the lanes. A lane lives on one shard, so this may not exceed `lanes`.
   * @default 1
   */
  readonly shards?: number;
  /**
   * What the HTTP API asks of a caller. With `password`, the name and password of one of `users`, which any
   * exporter can send. With `iam`, a SigV4 signature from a principal that `grantAccess` allowed, which then has
   * every right. The service always asks for a password.
   * @default 'password'
   */
  readonly authorization?: 'password' | 'iam';
  /**
   * A secret whose keys are `name`, `name:readonly` or `name:writeonly`, and whose values are the passwords.
   * @default - a new secret, with `admin` and a generated password
   */
  readonly users?: ISecret;
  /**
   * The Fargate service, which speaks PostgreSQL, MySQL, and HTTP without Lambda's limits. It is the largest
   * idle cost, and `false` leaves it out.
   * @default true
   */
  readonly service?: boolean | ServiceProps;
  /**
   * What becomes of the stream, the bucket, the table and the users' secret when they leave the stack.
   * @default RemovalPolicy.RETAIN_ON_UPDATE_OR_DELETE
   */
  readonly removalPolicy?: RemovalPolicy;
}

const MAX_LANES = 256;

/** Fills in the defaults. The values are checked too, as they may come from JavaScript or from `cdk --context`. */
export function resolveProps(props: MillraceProps) {
  const {
    lanes = 1,
    shards = 1,
    authorization = 'password',
    users,
    service = true,
    removalPolicy = RemovalPolicy.RETAIN_ON_UPDATE_OR_DELETE,
  } = props;
  const isCount = (value: number, max: number) => Number.isInteger(value) && value >= 1 && value <= max;
  if (!isCount(lanes, MAX_LANES)) refuse('lanes', lanes, `a whole number from 1 to ${MAX_LANES}`);
  if (!isCount(shards, lanes)) refuse('shards', shards, `a whole number from 1 to the number of lanes (${lanes})`);
  if (authorization !== 'iam' && authorization !== 'password')
    refuse('authorization', authorization, '"password" or "iam"');
  if (typeof service !== 'boolean' && typeof service !== 'object')
    refuse('service', service, 'true, false or its settings');
  return {
    lanes,
    shards,
    authorization,
    users,
    removalPolicy,
    service: service ? resolveServiceProps(service === true ? {} : service) : undefined,
  };
}
