import { RemovalPolicy } from 'aws-cdk-lib';
import type { Authorization } from './api.ts';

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
   * With `iam`, every request must be signed with SigV4 by a principal that `grantAccess` allowed.
   * With `none`, anyone who knows the URL can read, write and drop everything.
   * @default 'iam'
   */
  readonly authorization?: Authorization;
  /**
   * What becomes of the stream, the bucket and the table when they leave the stack.
   * @default RemovalPolicy.RETAIN_ON_UPDATE_OR_DELETE
   */
  readonly removalPolicy?: RemovalPolicy;
}

const MAX_LANES = 256;

/** Fills in the defaults. The values are checked too, as they may come from JavaScript or from `cdk --context`. */
export function resolveProps(props: MillraceProps): Required<MillraceProps> {
  const {
    lanes = 1,
    shards = 1,
    authorization = 'iam',
    removalPolicy = RemovalPolicy.RETAIN_ON_UPDATE_OR_DELETE,
  } = props;
  const isCount = (value: number, max: number) => Number.isInteger(value) && value >= 1 && value <= max;
  if (!isCount(lanes, MAX_LANES)) refuse('lanes', lanes, `a whole number from 1 to ${MAX_LANES}`);
  if (!isCount(shards, lanes)) refuse('shards', shards, `a whole number from 1 to the number of lanes (${lanes})`);
  if (authorization !== 'iam' && authorization !== 'none') refuse('authorization', authorization, '"iam" or "none"');
  return { lanes, shards, authorization, removalPolicy };
}

function refuse(name: string, value: unknown, expected: string): never {
  throw new Error(`Millrace's "${name}" must be ${expected}, not ${JSON.stringify(value)}`);
}
