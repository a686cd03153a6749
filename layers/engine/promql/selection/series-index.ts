import { failure } from '../../errors/error.ts';

/** Numbers series by their 64-bit hashes, which are given as two halves so that no row needs a bigint. */
export class SeriesIndex {
  /** For each slot, the two halves and then the number plus one. */
  readonly #slots: Int32Array;
  readonly #mask: number;

  constructor(size: number) {
    this.#mask = 2 ** Math.ceil(Math.log2(2 * size + 2)) - 1;
    this.#slots = new Int32Array(3 * (this.#mask + 1));
  }

  set(hash: bigint, series: number): void {
    const [low, high] = [Number(BigInt.asIntN(32, hash)), Number(BigInt.asIntN(32, hash >> 32n))];
    this.#slots.set([low, high, series + 1], this.#find(low, high));
  }

  numbersOf(halves: Int32Array): Int32Array {
    const numbers = new Int32Array(halves.length / 2);
    for (let row = 0; row < numbers.length; row++) {
      const number = this.#slots[this.#find(halves[2 * row]!, halves[2 * row + 1]!) + 2]! - 1;
      if (number < 0) throw failure('Internal', 'Two reads of one snapshot found different series');
      numbers[row] = number;
    }
    return numbers;
  }

  #find(low: number, high: number): number {
    const slots = this.#slots;
    for (let slot = low & this.#mask; ; slot = (slot + 1) & this.#mask) {
      const at = 3 * slot;
      if ((slots[at] === low && slots[at + 1] === high) || slots[at + 2] === 0) return at;
    }
  }
}
