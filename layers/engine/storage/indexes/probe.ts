import { failure } from '../../errors/error.ts';
import type { Objects } from '../../platform/ports.ts';
import type { DataFile, IndexFilter } from '../manifest/data-file.ts';
import { BLOCK_BYTES, blockMayHold, blockOffset, hashKey } from './bloom.ts';

/** Past this many look-ups in one filter, one read of all of it is cheaper than a request for each. */
const MAX_BLOCK_READS = 4;

/** Looks keys up in one file's filters, for one scan. */
export class IndexProbe {
  bytesRead = 0;
  readonly #objects: Objects;
  readonly #file: DataFile;
  readonly #whole = new Map<IndexFilter, Uint8Array>();
  #blockReads = 0;

  constructor(objects: Objects, file: DataFile) {
    this.#objects = objects;
    this.#file = file;
  }

  async mayHold(filter: IndexFilter, key: string): Promise<boolean> {
    const hash = hashKey(key);
    const offset = blockOffset(hash, filter.length);
    if (!this.#whole.has(filter) && this.#blockReads++ >= MAX_BLOCK_READS) {
      this.#whole.set(filter, await this.#read(filter.offset, filter.length));
    }
    const block = this.#whole.get(filter)?.subarray(offset) ?? (await this.#read(filter.offset + offset, BLOCK_BYTES));
    return blockMayHold(block, hash, filter.probes);
  }

  async #read(offset: number, length: number): Promise<Uint8Array> {
    const { object } = this.#file.index!;
    const bytes = await this.#objects.get(object, { offset, length });
    if (bytes?.length !== length) throw failure('StorageUnavailable', `The object ${object} is missing or cut short`);
    this.bytesRead += length;
    return bytes;
  }
}
