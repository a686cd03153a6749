import { failure } from '../../errors/error.ts';

/** What every stored sketch begins with: two letters for its kind, then its format's version. */
export interface Format {
  readonly letters: string;
  readonly version: number;
  /** The functions that make such a state. */
  readonly makers: string;
}

export const FORMAT_BYTES = 3;

/** A state with `size` bytes in all. */
export function newState({ letters, version }: Format, size: number): Buffer {
  const state = Buffer.alloc(size);
  state.write(letters, 'latin1');
  state[2] = version;
  return state;
}

export function malformed({ makers }: Format, problem: string): Error {
  return failure('EngineExecuteQuery', `The sketch state ${problem}; give one that Millrace's ${makers} made`);
}

export function checkedState(format: Format, bytes: Uint8Array): Buffer {
  const state = Buffer.from(bytes.buffer, bytes.byteOffset, bytes.length);
  if (state.length < FORMAT_BYTES || state.toString('latin1', 0, 2) !== format.letters) {
    throw malformed(format, 'is of another kind');
  }
  if (state[2] === format.version) return state;
  throw failure(
    'EngineExecuteQuery',
    `The sketch state has format version ${state[2]}, and this release reads ${format.version}; upgrade Millrace`,
  );
}
