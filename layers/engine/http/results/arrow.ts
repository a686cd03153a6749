import { failure } from '../../errors/error.ts';
import { types } from '../../values/data-type.ts';
import { vectorOf } from '../../values/vector.ts';
import { type Format, type RowsOutput, soleOutput } from './format.ts';

/** Arrow's IPC stream format. */
export const arrowFormat: Format = {
  contentType: 'application/vnd.apache.arrow.stream',
  // A stream may end after any message, so this starts one that is longer than what follows.
  spoiler: ({ message }) =>
    Buffer.concat([Buffer.from('ffffffff00000100', 'hex'), Buffer.from(message).subarray(0, 4096)]),
  async *encode(outputs, { parameters }) {
    if (parameters.get('compression')) {
      throw failure('Unsupported', 'Arrow results are not compressed; leave out the parameter "compression"');
    }
    const { arrowStream } = await import('./arrow-stream.ts');
    for await (const output of soleOutput(outputs)) {
      yield* arrowStream(output.kind === 'rows' ? output : affectedRows(output.rows));
    }
  },
};

function affectedRows(count: number): RowsOutput {
  async function* batches() {
    yield { rowCount: 1, vectors: [vectorOf(types.uint64, [BigInt(count)])] };
  }
  return { kind: 'rows', columns: [{ name: 'affected_rows', type: types.uint64 }], batches: batches() };
}
