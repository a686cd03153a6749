import { failure } from '../../errors/error.ts';
import type { UserError } from '../../errors/report.ts';
import type { Output } from '../../sql/session.ts';
import type { Parameters } from '../request/parameters.ts';

export type Chunk = string | Uint8Array;
export type RowsOutput = Extract<Output, { kind: 'rows' }>;

export interface FormatSettings {
  readonly parameters: Parameters;
  /** Milliseconds since the request arrived. */
  readonly elapsed: () => number;
}

export interface Format {
  readonly contentType: string;
  /** Refuses bad parameters before it asks for the first output, so that no statement has run. */
  encode(outputs: AsyncIterable<Output>, settings: FormatSettings): AsyncGenerator<Chunk>;
  /** Follows any chunk of a reply that failed midway, so that no reader of this format takes it for whole. */
  spoiler(error: UserError): Chunk;
}

/**
 * For formats that hold one table: the one result with rows, as after `SET …; SELECT …`, or else the
 * total of affected rows.
 */
export async function* soleOutput(outputs: AsyncIterable<Output>): AsyncGenerator<Output> {
  let affected = 0;
  let hasRows = false;
  for await (const output of outputs) {
    if (output.kind === 'affected') {
      affected += output.rows;
      continue;
    }
    if (hasRows) {
      throw failure(
        'InvalidArguments',
        'This format holds one result, and the request stopped at its second; send each query alone, or use format=greptimedb_v1',
      );
    }
    hasRows = true;
    yield output;
  }
  if (!hasRows) yield { kind: 'affected', rows: affected };
}
