import { mix } from '../../values/hash.ts';

/** A 64-bit hash of each row's key. Equal keys have equal hashes, and a collision only costs a merge that was not needed. */
export class KeyHashes {
  readonly #first: Int32Array;
  readonly #second: Int32Array;

  constructor(times: BigInt64Array | Float64Array) {
    const halves = new Int32Array(times.buffer, times.byteOffset, times.length * 2);
    const [first, second] = [new Int32Array(times.length), new Int32Array(times.length)];
    for (let row = 0; row < times.length; row++) {
      first[row] = mix(halves[2 * row]! ^ mix(halves[2 * row + 1]!));
      second[row] = halves[2 * row]!;
    }
    this.#first = first;
    this.#second = second;
  }

  /** `words` has one more part of each row's key. */
  add(words: Int32Array): void {
    const [first, second] = [this.#first, this.#second];
    for (let row = 0; row < first.length; row++) {
      first[row] = Math.imul(first[row]! ^ (first[row]! >>> 15) ^ words[row]!, 0x9e3779b1);
      second[row] = Math.imul(second[row]!, 0x01000193) ^ words[row]!;
    }
  }

  /** The rows whose hash an earlier row has. */
  repeats(): number[] {
    const [first, second] = [this.#first, this.#second];
    const mask = 2 ** Math.ceil(Math.log2(first.length * 2 + 1)) - 1;
    const rowAt = new Int32Array(mask + 1).fill(-1);
    const repeats: number[] = [];
    const differ = (row: number, other: number) =>
      other >= 0 && (first[other] !== first[row] || second[other] !== second[row]);
    for (let row = 0; row < first.length; row++) {
      let slot = mix(first[row]!) & mask;
      while (differ(row, rowAt[slot]!)) slot = (slot + 1) & mask;
      if (rowAt[slot]! >= 0) repeats.push(row);
      rowAt[slot] = row;
    }
    return repeats;
  }
}
